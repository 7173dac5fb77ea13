// Schedules a small shop, checks the plan, and shows how field errors arrive.
//
// Usage: PLANTOPT_KEY=... [PLANTOPT_TLS_CA=ca.pem] npm start HOST:PORT

import { readFileSync } from "node:fs";
import { type ChannelCredentials, credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { BadRequest } from "./generated/google/rpc/error_details";
import { Status } from "./generated/google/rpc/status";
import { severityToJSON, Status as Verdict, statusToJSON } from "./generated/plantopt/api/common/v1/common";
import {
  Alternative,
  DistributedSchedulingServiceClient,
  EvaluateRequest,
  type EvaluateResponse,
  Instance,
  Job,
  Machine,
  Operation,
  type Solution,
  SolveRequest,
  SolveResponse,
} from "./generated/plantopt/api/distributed_scheduling/v1/distributed_scheduling";

/** A synthetic shop. Each operation runs on one machine, or two minutes slower on the next. */
function shop(): Instance {
  const shop = Instance.create();
  for (let machine = 0; machine < 4; machine++) {
    shop.machines.push(Machine.create({ id: `M${machine}` }));
  }
  for (let job = 0; job < 6; job++) {
    const jobId = `J${job}`;
    shop.jobs.push(Job.create({ id: jobId }));
    for (let step = 0; step < 3; step++) {
      shop.operations.push(Operation.create({ jobId, id: `${step}` }));
      for (let choice = 0; choice < 2; choice++) {
        const machineId = `M${(job + step + choice) % 4}`;
        const unitTime = 3 + ((3 * job + 5 * step) % 7) + 2 * choice;
        shop.alternatives.push(Alternative.create({ jobId, operationId: `${step}`, machineId, unitTime }));
      }
    }
  }
  return shop;
}

// CreateJob is left out: without a request_id, a retry could store the job twice.
const RETRY_POLICY = `{"methodConfig": [
  {"name": [{}], "retryPolicy": {
    "maxAttempts": 4, "initialBackoff": "0.25s", "maxBackoff": "5s", "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE", "RESOURCE_EXHAUSTED"]}},
  {"name": [{"service": "plantopt.api.jobs.v1.JobService", "method": "CreateJob"}]}
]}`;

function transport(isLocal: boolean): ChannelCredentials {
  if (process.env.PLANTOPT_TLS_CA) {
    return credentials.createSsl(readFileSync(process.env.PLANTOPT_TLS_CA));
  }
  if (!isLocal) {
    throw new Error("set PLANTOPT_TLS_CA, or the key would travel in clear");
  }
  return credentials.createInsecure();
}

function reply<T>(send: (done: (error: ServiceError | null, response: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => send((error, response) => (error ? reject(error) : resolve(response))));
}

function fieldErrors(error: ServiceError) {
  return error.metadata
    .get("grpc-status-details-bin")
    .flatMap((bytes) => Status.decode(bytes as Buffer).details)
    .filter((detail) => detail.typeUrl.endsWith("/google.rpc.BadRequest"))
    .flatMap((detail) => BadRequest.decode(detail.value).fieldViolations);
}

/** An answer may hold a plan that leaves work out or breaks rules. Only its status says that the plan can be used. */
function accepted({ summary, solutions }: SolveResponse): Solution {
  for (const notice of summary?.notices ?? []) {
    console.error(`${severityToJSON(notice.severity)} ${notice.code}: ${notice.message}`);
  }
  switch (summary?.status) {
    case Verdict.STATUS_OPTIMAL:
    case Verdict.STATUS_FEASIBLE:
      return solutions[0];
    case Verdict.STATUS_PARTIAL:
      throw new Error(`the plan leaves out ${solutions[0].assessment!.leftOutIds.join(", ")}`);
    default:
      throw new Error(`no usable plan: ${statusToJSON(summary?.status ?? Verdict.STATUS_UNSPECIFIED)}`);
  }
}

async function run(client: DistributedSchedulingServiceClient): Promise<void> {
  const headers = new Metadata();
  headers.set("authorization", `Bearer ${process.env.PLANTOPT_KEY}`);
  const options = { deadline: Date.now() + 120_000 };

  const request = SolveRequest.create({ instance: shop(), options: { timeLimit: { seconds: 60 } } });
  let answer = SolveResponse.create();
  for await (answer of client.streamSolve(request, headers, options) as AsyncIterable<SolveResponse>) {
    if (answer.solutions.length > 0) {
      console.log(`plan: makespan ${answer.solutions[0].report!.makespan}, ${statusToJSON(answer.summary!.status)}`);
    }
  }
  const best = accepted(answer);

  const check = EvaluateRequest.create({ instance: request.instance, plans: [best.plan!] });
  const verdicts = await reply<EvaluateResponse>((done) => client.evaluate(check, headers, options, done));
  const verdict = verdicts.solutions[0].assessment!;
  console.log(`evaluated: makespan ${verdict.objectives[0].value}, feasible ${verdict.feasible}`);

  request.instance!.alternatives[0].machineId = "M9";
  await reply<SolveResponse>((done) => client.solve(request, headers, options, done)).catch((error: ServiceError) => {
    if (error.code !== status.INVALID_ARGUMENT) {
      throw error;
    }
    for (const fault of fieldErrors(error)) {
      console.log(`refused: ${fault.field}: ${fault.description}`);
    }
  });
}

const address = process.argv[2];
if (!address) {
  throw new Error("give the server's HOST:PORT");
}
const isLocal = /^(localhost|127\.0\.0\.1|\[::1\]):\d+$/.test(address);
const client = new DistributedSchedulingServiceClient(address, transport(isLocal), {
  "grpc.max_receive_message_length": 512 * 2 ** 20,
  "grpc.service_config": RETRY_POLICY,
  // A request that does not fit the retry buffers is never retried.
  "grpc.per_rpc_retry_buffer_size": 256 * 2 ** 20,
  "grpc.retry_buffer_size": 1024 * 2 ** 20,
  // A proxy would take a call for this machine, and its key, to another.
  "grpc.enable_http_proxy": isLocal ? 0 : 1,
});
run(client).finally(() => client.close());
