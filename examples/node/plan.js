// Submits a batch and prints its appointments, with a client made from proto/ alone.
//
//     npm install && node plan.js HOST:PORT [MAX_TIERS [BAYS]]
//
// With MAX_TIERS below 2 the gateway refuses the batch, and every fault is printed.

import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const [target, maxTiers = 4, bayCount = 2] = process.argv.slice(2);
if (!target) throw new Error("Usage: node plan.js HOST:PORT [MAX_TIERS [BAYS]]");

const includeDirs = [fileURLToPath(new URL("../../proto", import.meta.url))];
const protos = protoLoader.loadSync("baywise/v1/service.proto", { includeDirs, longs: Number, defaults: true });
const { PlanningService } = grpc.loadPackageDefinition(protos).baywise.v1;
const client = new PlanningService(target, grpc.credentials.createInsecure(), {
  "grpc.max_receive_message_length": -1,
  "grpc.keepalive_time_ms": 15_000,
  "grpc.keepalive_timeout_ms": 10_000,
  "grpc.secondary_user_agent": "baywise/0.3.0", // the release that this was written for
});
const call = (method, request) => promisify(client[method]).call(client, request);

// In each bay a truck wants the lower of two containers first.
function exampleBatch() {
  const hour = (n) => ({ seconds: Date.parse("2027-01-11T08:00:00Z") / 1000 + 3600 * n });
  const batch = { calendar: { start: hour(0), windows: 4 }, bays: [], appointments: [] };
  for (let bay = 1; bay <= bayCount; bay++) {
    const containers = [{ id: `LOW${bay}` }, { id: `TOP${bay}` }];
    batch.bays.push({ id: `A-${bay}`, maxTiers: Number(maxTiers), stacks: [{ containers }, {}] });
    batch.appointments.push(...containers.map(({ id }, n) => ({ containerId: id, preferred: hour(n) })));
  }
  return batch;
}

// The detail of this type in an error, as errors.proto describes it.
function detail(error, type) {
  const [status] = error.metadata?.get("grpc-status-details-bin") ?? [];
  const details = status ? protos["baywise.v1.Status"].deserialize(status).details : [];
  const found = details.find(({ typeUrl }) => typeUrl.endsWith(`/google.rpc.${type}`));
  return found && protos[`baywise.v1.${type}`].deserialize(found.value);
}

// An error lists the first few faults. If there are more, it has a token for all of them.
async function* faults(error) {
  const faultsToken = detail(error, "ErrorInfo").metadata.faults_token;
  if (!faultsToken) return yield* detail(error, "BadRequest").fieldViolations;
  let page = {};
  do {
    page = await call("ListFaults", { faultsToken, pageToken: page.nextPageToken });
    yield* page.faults;
  } while (page.nextPageToken);
}

try {
  const { batchId } = await call("SubmitBatch", { batch: exampleBatch(), requestId: randomUUID() });
  for await (const { plan } of client.WatchBatch({ batchId })) {
    for (const { containerId, start } of plan?.final ? plan.appointments : []) {
      console.log(plan.bayId, containerId, new Date(start.seconds * 1000).toISOString());
    }
  }
} catch (error) {
  if (detail(error, "ErrorInfo")?.reason !== "INVALID_INPUT") throw error;
  for await (const { field, description } of faults(error)) console.error(`${field}: ${description}`);
  process.exitCode = 2;
} finally {
  client.close();
}
