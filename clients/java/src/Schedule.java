import com.google.protobuf.Any;
import com.google.protobuf.Duration;
import com.google.rpc.BadRequest;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.TlsChannelCredentials;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
import java.io.File;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import plantopt.api.common.v1.SolveOptions;
import plantopt.api.distributedscheduling.v1.DistributedSchedulingServiceGrpc;
import plantopt.api.distributedscheduling.v1.EvaluateRequest;
import plantopt.api.distributedscheduling.v1.Instance;
import plantopt.api.distributedscheduling.v1.Solution;
import plantopt.api.distributedscheduling.v1.SolveRequest;
import plantopt.api.distributedscheduling.v1.SolveResponse;

/**
 * Schedules a small shop, checks the plan, and shows how field errors arrive.
 *
 * <p>Usage: PLANTOPT_KEY=... [PLANTOPT_TLS_CA=ca.pem] java Schedule HOST:PORT
 */
public final class Schedule {
  /** A synthetic shop. Each operation runs on one machine, or two minutes slower on the next. */
  private static Instance shop() {
    var shop = Instance.newBuilder();
    for (int machine = 0; machine < 4; machine++) {
      shop.addMachinesBuilder().setId("M" + machine);
    }
    for (int job = 0; job < 6; job++) {
      shop.addJobsBuilder().setId("J" + job);
      for (int step = 0; step < 3; step++) {
        shop.addOperationsBuilder().setJobId("J" + job).setId("" + step);
        for (int choice = 0; choice < 2; choice++) {
          shop.addAlternativesBuilder()
              .setJobId("J" + job)
              .setOperationId("" + step)
              .setMachineId("M" + (job + step + choice) % 4)
              .setUnitTime(3 + (3 * job + 5 * step) % 7 + 2 * choice);
        }
      }
    }
    return shop.build();
  }

  /** CreateJob is left out: without a request_id, a retry could store the job twice. */
  private static Map<String, ?> retryPolicy() {
    var retries =
        Map.of(
            "maxAttempts", 4.0,
            "initialBackoff", "0.25s",
            "maxBackoff", "5s",
            "backoffMultiplier", 2.0,
            "retryableStatusCodes", List.of("UNAVAILABLE", "RESOURCE_EXHAUSTED"));
    var createJob = Map.of("service", "plantopt.api.jobs.v1.JobService", "method", "CreateJob");
    return Map.of(
        "methodConfig",
        List.of(Map.of("name", List.of(Map.of()), "retryPolicy", retries), Map.of("name", List.of(createJob))));
  }

  private static ManagedChannel connect(String address) throws IOException {
    boolean isLocal = address.matches("(localhost|127\\.0\\.0\\.1|\\[::1\\]):\\d+");
    String authority = System.getenv("PLANTOPT_TLS_CA");
    ChannelCredentials credentials = InsecureChannelCredentials.create();
    if (authority != null) {
      credentials = TlsChannelCredentials.newBuilder().trustManager(new File(authority)).build();
    } else if (!isLocal) {
      throw new IllegalArgumentException("set PLANTOPT_TLS_CA, or the key would travel in clear");
    }
    var channel = Grpc.newChannelBuilder(address, credentials).maxInboundMessageSize(512 << 20);
    // A request that does not fit the retry buffers is never retried.
    channel.defaultServiceConfig(retryPolicy()).perRpcBufferLimit(256 << 20).retryBufferSize(1024 << 20);
    if (isLocal) {
      // A proxy would take the call, and its key, to another machine.
      channel.proxyDetector(target -> null);
    }
    return channel.build();
  }

  /** An answer may hold a plan that leaves work out or breaks rules. Only its status says that it can be used. */
  private static Solution accepted(SolveResponse answer) {
    for (var notice : answer.getSummary().getNoticesList()) {
      System.err.printf("%s %s: %s%n", notice.getSeverity(), notice.getCode(), notice.getMessage());
    }
    var status = answer.getSummary().getStatus();
    return switch (status) {
      case STATUS_OPTIMAL, STATUS_FEASIBLE -> answer.getSolutions(0);
      case STATUS_PARTIAL -> throw new IllegalStateException(
          "the plan leaves out " + String.join(", ", answer.getSolutions(0).getAssessment().getLeftOutIdsList()));
      default -> throw new IllegalStateException("no usable plan: " + status);
    };
  }

  private static void run(ManagedChannel channel) throws IOException {
    var headers = new Metadata();
    var authorization = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
    headers.put(authorization, "Bearer " + System.getenv("PLANTOPT_KEY"));
    var client =
        DistributedSchedulingServiceGrpc.newBlockingStub(channel)
            .withInterceptors(MetadataUtils.newAttachHeadersInterceptor(headers))
            .withDeadlineAfter(2, TimeUnit.MINUTES);

    var options = SolveOptions.newBuilder().setTimeLimit(Duration.newBuilder().setSeconds(60));
    var request = SolveRequest.newBuilder().setInstance(shop()).setOptions(options);
    var answer = SolveResponse.getDefaultInstance();
    for (var replies = client.streamSolve(request.build()); replies.hasNext(); ) {
      answer = replies.next();
      if (answer.getSolutionsCount() > 0) {
        double makespan = answer.getSolutions(0).getReport().getMakespan();
        System.out.printf("plan: makespan %.0f, %s%n", makespan, answer.getSummary().getStatus());
      }
    }
    Solution best = accepted(answer);

    var check = EvaluateRequest.newBuilder().setInstance(request.getInstance()).addPlans(best.getPlan());
    var verdict = client.evaluate(check.build()).getSolutions(0).getAssessment();
    System.out.printf(
        "evaluated: makespan %.0f, feasible %b%n", verdict.getObjectives(0).getValue(), verdict.getFeasible());

    request.getInstanceBuilder().getAlternativesBuilder(0).setMachineId("M9");
    try {
      client.solve(request.build());
    } catch (StatusRuntimeException refusal) {
      if (refusal.getStatus().getCode() != io.grpc.Status.Code.INVALID_ARGUMENT) {
        throw refusal;
      }
      for (Any detail : StatusProto.fromThrowable(refusal).getDetailsList()) {
        if (detail.is(BadRequest.class)) {
          for (var fault : detail.unpack(BadRequest.class).getFieldViolationsList()) {
            System.out.printf("refused: %s: %s%n", fault.getField(), fault.getDescription());
          }
        }
      }
    }
  }

  public static void main(String[] arguments) throws IOException {
    if (arguments.length != 1) {
      throw new IllegalArgumentException("give the server's HOST:PORT");
    }
    ManagedChannel channel = connect(arguments[0]);
    try {
      run(channel);
    } finally {
      channel.shutdownNow();
    }
  }
}
