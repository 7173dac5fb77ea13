// Schedules a small shop, checks the plan, and shows how field errors arrive.
//
// Usage: PLANTOPT_KEY=... [PLANTOPT_TLS_CA=ca.pem] go run . HOST:PORT
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	common "plantopt/api/common/v1"
	scheduling "plantopt/api/distributed_scheduling/v1"
)

// A synthetic shop. Each operation runs on one machine, or two minutes slower on the next.
func shop() *scheduling.Instance {
	instance := &scheduling.Instance{}
	for machine := range 4 {
		instance.Machines = append(instance.Machines, &scheduling.Machine{Id: fmt.Sprint("M", machine)})
	}
	for job := range 6 {
		jobID := fmt.Sprint("J", job)
		instance.Jobs = append(instance.Jobs, &scheduling.Job{Id: jobID})
		for step := range 3 {
			instance.Operations = append(instance.Operations, &scheduling.Operation{JobId: jobID, Id: fmt.Sprint(step)})
			for choice := range 2 {
				instance.Alternatives = append(instance.Alternatives, &scheduling.Alternative{
					JobId:       jobID,
					OperationId: fmt.Sprint(step),
					MachineId:   fmt.Sprint("M", (job+step+choice)%4),
					UnitTime:    proto.Float64(float64(3 + (3*job+5*step)%7 + 2*choice)),
				})
			}
		}
	}
	return instance
}

// CreateJob is left out: without a request_id, a retry could store the job twice.
const retryPolicy = `{"methodConfig": [
  {"name": [{}], "retryPolicy": {
    "maxAttempts": 4, "initialBackoff": "0.25s", "maxBackoff": "5s", "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE", "RESOURCE_EXHAUSTED"]}},
  {"name": [{"service": "plantopt.api.jobs.v1.JobService", "method": "CreateJob"}]}
]}`

var loopback = regexp.MustCompile(`^(localhost|127\.0\.0\.1|\[::1\]):\d+$`)

func connect(address string) (*grpc.ClientConn, error) {
	transport, isLocal := insecure.NewCredentials(), loopback.MatchString(address)
	if authority := os.Getenv("PLANTOPT_TLS_CA"); authority != "" {
		var err error
		if transport, err = credentials.NewClientTLSFromFile(authority, ""); err != nil {
			return nil, err
		}
	} else if !isLocal {
		return nil, errors.New("set PLANTOPT_TLS_CA, or the key would travel in clear")
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithDefaultServiceConfig(retryPolicy),
		// A request that does not fit the retry buffer is never retried.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(512<<20), grpc.MaxRetryRPCBufferSize(256<<20)),
	}
	if isLocal {
		// A proxy would take the call, and its key, to another machine.
		options = append(options, grpc.WithNoProxy())
	}
	return grpc.NewClient(address, options...)
}

// An answer may hold a plan that leaves work out or breaks rules. Only its status says that the plan can be used.
func accepted(answer *scheduling.SolveResponse) (*scheduling.Solution, error) {
	for _, notice := range answer.GetSummary().GetNotices() {
		fmt.Fprintf(os.Stderr, "%s %s: %s\n", notice.Severity, notice.Code, notice.Message)
	}
	switch verdict := answer.GetSummary().GetStatus(); verdict {
	case common.Status_STATUS_OPTIMAL, common.Status_STATUS_FEASIBLE:
		return answer.Solutions[0], nil
	case common.Status_STATUS_PARTIAL:
		return nil, fmt.Errorf("the plan leaves out %s", strings.Join(answer.Solutions[0].Assessment.LeftOutIds, ", "))
	default:
		return nil, fmt.Errorf("no usable plan: %s", verdict)
	}
}

func run(address string) error {
	connection, err := connect(address)
	if err != nil {
		return err
	}
	defer connection.Close()
	client := scheduling.NewDistributedSchedulingServiceClient(connection)
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+os.Getenv("PLANTOPT_KEY"))

	request := &scheduling.SolveRequest{
		Instance: shop(),
		Options:  &common.SolveOptions{TimeLimit: durationpb.New(time.Minute)},
	}
	stream, err := client.StreamSolve(ctx, request)
	if err != nil {
		return err
	}
	var answer *scheduling.SolveResponse
	for {
		reply, err := stream.Recv()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		answer = reply
		if len(reply.Solutions) > 0 {
			fmt.Printf("plan: makespan %g, %s\n", reply.Solutions[0].GetReport().GetMakespan(), reply.Summary.Status)
		}
	}
	best, err := accepted(answer)
	if err != nil {
		return err
	}

	plans := []*scheduling.Plan{best.Plan}
	verdicts, err := client.Evaluate(ctx, &scheduling.EvaluateRequest{Instance: request.Instance, Plans: plans})
	if err != nil {
		return err
	}
	verdict := verdicts.Solutions[0].Assessment
	fmt.Printf("evaluated: makespan %g, feasible %t\n", verdict.Objectives[0].Value, verdict.Feasible)

	request.Instance.Alternatives[0].MachineId = "M9"
	_, err = client.Solve(ctx, request)
	for _, detail := range status.Convert(err).Details() {
		if bad, ok := detail.(*errdetails.BadRequest); ok {
			for _, fault := range bad.FieldViolations {
				fmt.Printf("refused: %s: %s\n", fault.Field, fault.Description)
			}
			return nil
		}
	}
	return err
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the server's HOST:PORT")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
