// Schedules a small shop, checks the plan, and shows how field errors arrive.
//
// Usage: PLANTOPT_KEY=... [PLANTOPT_TLS_CA=ca.pem] schedule HOST:PORT

#include <grpcpp/grpcpp.h>

#include <chrono>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <iterator>
#include <memory>
#include <regex>
#include <stdexcept>
#include <string>

#include "google/rpc/error_details.pb.h"
#include "google/rpc/status.pb.h"
#include "plantopt/api/distributed_scheduling/v1/distributed_scheduling.grpc.pb.h"

namespace {

namespace common = plantopt::api::common::v1;
namespace scheduling = plantopt::api::distributed_scheduling::v1;

// A synthetic shop. Each operation runs on one machine, or two minutes slower on the next.
scheduling::Instance Shop() {
  scheduling::Instance shop;
  for (int machine = 0; machine < 4; ++machine) {
    shop.add_machines()->set_id("M" + std::to_string(machine));
  }
  for (int job = 0; job < 6; ++job) {
    const std::string job_id = "J" + std::to_string(job);
    shop.add_jobs()->set_id(job_id);
    for (int step = 0; step < 3; ++step) {
      auto* operation = shop.add_operations();
      operation->set_job_id(job_id);
      operation->set_id(std::to_string(step));
      for (int choice = 0; choice < 2; ++choice) {
        auto* alternative = shop.add_alternatives();
        alternative->set_job_id(job_id);
        alternative->set_operation_id(operation->id());
        alternative->set_machine_id("M" + std::to_string((job + step + choice) % 4));
        alternative->set_unit_time(3 + (3 * job + 5 * step) % 7 + 2 * choice);
      }
    }
  }
  return shop;
}

// CreateJob is left out: without a request_id, a retry could store the job twice.
constexpr char kRetryPolicy[] = R"({"methodConfig": [
  {"name": [{}], "retryPolicy": {
    "maxAttempts": 4, "initialBackoff": "0.25s", "maxBackoff": "5s", "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE", "RESOURCE_EXHAUSTED"]}},
  {"name": [{"service": "plantopt.api.jobs.v1.JobService", "method": "CreateJob"}]}
]})";

std::shared_ptr<grpc::Channel> Connect(const std::string& address) {
  const bool is_local = std::regex_match(address, std::regex(R"((localhost|127\.0\.0\.1|\[::1\]):\d+)"));
  auto credentials = grpc::InsecureChannelCredentials();
  if (const char* authority = std::getenv("PLANTOPT_TLS_CA")) {
    std::ifstream file(authority);
    if (!file) throw std::runtime_error("cannot read PLANTOPT_TLS_CA");
    credentials = grpc::SslCredentials({std::string(std::istreambuf_iterator<char>(file), {}), "", ""});
  } else if (!is_local) {
    throw std::runtime_error("set PLANTOPT_TLS_CA, or the key would travel in clear");
  }
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(512 << 20);
  arguments.SetServiceConfigJSON(kRetryPolicy);
  // A request that does not fit the retry buffer is never retried.
  arguments.SetInt(GRPC_ARG_PER_RPC_RETRY_BUFFER_SIZE, 256 << 20);
  // A proxy would take a call for this machine, and its key, to another.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, !is_local);
  return grpc::CreateCustomChannel(address, credentials, arguments);
}

// Each call needs one of its own.
std::unique_ptr<grpc::ClientContext> NewContext() {
  auto context = std::make_unique<grpc::ClientContext>();
  const char* key = std::getenv("PLANTOPT_KEY");
  context->AddMetadata("authorization", std::string("Bearer ") + (key ? key : ""));
  context->set_deadline(std::chrono::system_clock::now() + std::chrono::minutes(2));
  return context;
}

void Require(const grpc::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.error_message());
}

// An answer may hold a plan that leaves work out or breaks rules. Only its status says that the plan can be used.
scheduling::Solution Accepted(const scheduling::SolveResponse& answer) {
  for (const auto& notice : answer.summary().notices()) {
    std::cerr << Severity_Name(notice.severity()) << " " << notice.code() << ": " << notice.message() << "\n";
  }
  switch (const auto status = answer.summary().status()) {
    case common::STATUS_OPTIMAL:
    case common::STATUS_FEASIBLE:
      return answer.solutions(0);
    case common::STATUS_PARTIAL: {
      std::string ids;
      for (const auto& id : answer.solutions(0).assessment().left_out_ids()) ids += (ids.empty() ? "" : ", ") + id;
      throw std::runtime_error("the plan leaves out " + ids);
    }
    default:
      throw std::runtime_error("no usable plan: " + Status_Name(status));
  }
}

void Run(const std::string& address) {
  const auto client = scheduling::DistributedSchedulingService::NewStub(Connect(address));
  scheduling::SolveRequest request;
  *request.mutable_instance() = Shop();
  request.mutable_options()->mutable_time_limit()->set_seconds(60);

  const auto streaming = NewContext();
  const auto stream = client->StreamSolve(streaming.get(), request);
  scheduling::SolveResponse reply, answer;
  while (stream->Read(&reply)) {
    answer = reply;
    if (reply.solutions().empty()) continue;
    std::cout << "plan: makespan " << reply.solutions(0).report().makespan() << ", "
              << Status_Name(reply.summary().status()) << "\n";
  }
  Require(stream->Finish());
  const scheduling::Solution best = Accepted(answer);

  scheduling::EvaluateRequest check;
  *check.mutable_instance() = request.instance();
  *check.add_plans() = best.plan();
  scheduling::EvaluateResponse verdicts;
  Require(client->Evaluate(NewContext().get(), check, &verdicts));
  const auto& verdict = verdicts.solutions(0).assessment();
  std::cout << "evaluated: makespan " << verdict.objectives(0).value() << ", feasible " << std::boolalpha
            << verdict.feasible() << "\n";

  request.mutable_instance()->mutable_alternatives(0)->set_machine_id("M9");
  const grpc::Status refusal = client->Solve(NewContext().get(), request, &reply);
  if (refusal.error_code() != grpc::StatusCode::INVALID_ARGUMENT) Require(refusal);
  google::rpc::Status status;
  status.ParseFromString(refusal.error_details());
  for (const auto& detail : status.details()) {
    if (google::rpc::BadRequest bad; detail.UnpackTo(&bad)) {
      for (const auto& fault : bad.field_violations()) {
        std::cout << "refused: " << fault.field() << ": " << fault.description() << "\n";
      }
    }
  }
}

}  // namespace

int main(int count, char** arguments) {
  try {
    if (count != 2) throw std::runtime_error("give the server's HOST:PORT");
    Run(arguments[1]);
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
