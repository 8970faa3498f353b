// Finds containers, bays, positions and carriers in the batch in view. Users' text reaches the page only as text nodes.
const search = (() => {
  const MOST = 30;
  const box = document.getElementById("search");
  const input = box.querySelector("input");
  const list = document.getElementById("found");
  let index = null; // a promise of the entries, kept while the field has the focus

  // People type container numbers with spaces and hyphens, in any case.
  const fold = (text) => text.normalize("NFKC").toUpperCase().replace(/[\s-]/g, "");
  // A position or a bay is also found with other separators.
  const bare = (folded) => folded.replace(/[./_]/g, "");

  function element(tag, text) {
    return Object.assign(document.createElement(tag), { textContent: text });
  }

  async function load() {
    const entries = await pages.searchIndex();
    return entries.map(([name, about, words, place, alias]) => ({ name, about, words, place, key: fold(name), more: fold(words), alias: bare(fold(alias)) }));
  }

  function matches(entries, wanted) {
    const label = bare(wanted) || wanted;
    const rank = ({ key, more, alias }) =>
      [key === wanted, bare(key) === label || alias === label, key.startsWith(wanted), key.includes(wanted), more.includes(wanted), alias.includes(label)].indexOf(true);
    return entries.filter((entry) => rank(entry) >= 0).sort((a, b) => rank(a) - rank(b));
  }

  function option({ name, about, words, place }, number) {
    const link = Object.assign(element("a", ""), { href: pages.address(place), id: `found-${number}`, tabIndex: -1 });
    link.setAttribute("role", "option");
    link.append(element("bdi", name), element("small", words ? `${about} · ${words}` : about));
    return link;
  }

  async function update() {
    index ??= load();
    const entries = await index.catch(() => (index = null));
    const wanted = fold(input.value);
    if (!wanted || document.activeElement !== input) return open(false);
    const found = entries ? matches(entries, wanted) : [];
    list.replaceChildren(...found.slice(0, MOST).map(option));
    if (!entries) list.append(element("p", "The search needs the gateway, which is not answering."));
    else if (!found.length) list.append(element("p", "Nothing in this batch matches."));
    else if (found.length > MOST) list.append(element("p", `${(found.length - MOST).toLocaleString("en")} more match.`));
    open(true);
    point(0);
  }

  function open(shown) {
    list.hidden = !shown;
    input.setAttribute("aria-expanded", shown);
  }

  function point(by) {
    const options = [...list.querySelectorAll("a")];
    const at = Math.max(options.indexOf(list.querySelector("[aria-selected=true]")), 0);
    const next = options.at((at + by) % options.length);
    for (const each of options) each.setAttribute("aria-selected", each === next);
    input.setAttribute("aria-activedescendant", next?.id ?? "");
    next?.scrollIntoView({ block: "nearest" });
  }

  input.addEventListener("focus", update);
  input.addEventListener("input", update);
  input.addEventListener("blur", () => {
    index = null;
    open(false);
  });
  list.addEventListener("mousedown", (event) => event.preventDefault()); // or the list would close before the click
  input.addEventListener("keydown", async (event) => {
    if (event.isComposing) return;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      point(event.key === "ArrowDown" ? 1 : -1);
    } else if (event.key === "Enter") {
      if (list.hidden) await update();
      if (!list.hidden) list.querySelector("[aria-selected=true]")?.click();
    } else if (event.key === "Escape") {
      input.blur();
    }
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || box.hidden || event.target === input || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    input.select();
    input.focus();
  });

  return {
    offer: (offered) => (box.hidden = !offered),
    clear() {
      input.value = "";
      input.blur();
    },
  };
})();
