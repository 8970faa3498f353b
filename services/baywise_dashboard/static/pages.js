// Shows the page that the address names: from the file in a report, and otherwise from the dashboard, again and again.
const pages = (() => {
  const SOON_MS = 250;
  const LATER_MS = 1000;
  const main = document.querySelector("main");
  const reportIndex = document.getElementById("index");
  const byId = (id) => document.getElementById(id);
  const query = () => new URLSearchParams((reportIndex ? location.hash : location.search).slice(1));
  let following = null;

  function parse(html) {
    return Object.assign(document.createElement("template"), { innerHTML: html }).content;
  }

  function refresh() {
    const { title, batch } = main.firstElementChild.dataset;
    document.title = `${title} · Baywise`;
    document.body.classList.remove("waiting");
    search.offer(batch !== undefined);
    player.refresh();
    selection.refresh();
  }

  function arrive(content, { focus }) {
    main.replaceChildren(content);
    selection.choose(query().get("container"));
    refresh();
    if (focus) main.focus({ preventScroll: true });
    scrollTo(0, history.state?.top ?? 0);
    if (!history.state) main.querySelector(".selected:not([hidden])")?.scrollIntoView({ block: "nearest", inline: "nearest" });
    byId("token")?.focus();
  }

  function update(content) {
    const newsIn = (root) => root.querySelector("[data-news]")?.dataset.news;
    if (newsIn(content) && newsIn(content) !== newsIn(main)) byId("spoken").textContent = newsIn(content);
    morphChildren(main, content);
    refresh();
    byId("token")?.focus();
  }

  function showFromReport(options) {
    const key = (place) => JSON.stringify([place.get("view") ?? "", place.get("bay") ?? "", place.get("crane") ?? "", place.get("page") ?? "1"]);
    const templates = [...document.querySelectorAll("template[data-place]")];
    const wanted = key(query());
    const found = templates.find(({ dataset }) => key(new URLSearchParams(dataset.place)) === wanted) ?? templates[0];
    arrive(found.content.cloneNode(true), options);
  }

  function setPulse(words, banner = "") {
    Object.assign(byId("pulse"), { textContent: words, className: words === "Live" ? "live" : "" });
    if (byId("lost").textContent !== banner) byId("lost").textContent = banner;
    byId("sign-out").hidden = !gateway.hasToken();
  }

  // A hidden tab asks for nothing.
  async function rest(milliseconds) {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    while (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }

  // `shown` is the answer on the screen.
  async function follow(options, shown = null) {
    following?.abort();
    const { signal } = (following = new AbortController());
    for (let tag = null; !signal.aborted; ) {
      const answer = await gateway.get(`view${location.search}`, { signal, tag }).catch(() => null);
      if (signal.aborted) return;
      tag = answer?.tag;
      if (!answer || (answer.status === 503 && shown?.status === 200)) {
        const cause = answer ? parse(answer.text).querySelector("[data-cause]").textContent : "The dashboard is not answering.";
        document.body.classList.remove("waiting");
        setPulse("Reconnecting", `What you see may be out of date. ${cause}`);
      } else {
        if (answer.status === 401) gateway.setToken("");
        if (answer.status !== 304 && answer.text !== shown?.text) (shown ? update : arrive)(parse(answer.text), options);
        if (answer.status !== 304) shown = answer;
        setPulse({ 200: "Live", 304: "Live", 503: "Reconnecting" }[answer.status] ?? "");
        if (answer.status === 401) return;
      }
      // The dashboard holds a tagged request until there is news. A page that is slow to make is asked for less often.
      await rest(tag ? Math.max(SOON_MS, 4 * answer.effort) : LATER_MS);
    }
  }

  const show = reportIndex ? showFromReport : follow;

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    history.replaceState({ top: scrollY }, "");
    history.pushState(null, "", link.href);
    search.clear();
    show({ focus: true });
  });
  addEventListener("popstate", () => show({ focus: true }));
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    gateway.setToken(byId("token").value.trim(), { remember: byId("remember").checked });
    show({ focus: true });
  });
  byId("sign-out")?.addEventListener("click", () => {
    gateway.setToken("");
    main.firstElementChild.replaceChildren();
    show({ focus: true });
  });

  history.scrollRestoration = "manual";
  if (reportIndex) {
    showFromReport({ focus: false });
  } else if (byId("sign-in") && gateway.hasToken()) {
    document.body.classList.add("waiting"); // the browser asked for this document without the token
    follow({ focus: false });
  } else {
    arrive(main.firstElementChild, { focus: false });
    follow({ focus: false }, { status: byId("trouble") ? 503 : 200 });
  }

  return {
    address(place) {
      const batch = reportIndex ? {} : { batch: main.firstElementChild.dataset.batch };
      return (reportIndex ? "#" : "?") + new URLSearchParams({ ...batch, ...place });
    },
    async searchIndex() {
      return JSON.parse(reportIndex ? reportIndex.textContent : (await gateway.get(`containers${this.address({})}`)).text);
    },
  };
})();
