// Package api carries out the ec2 fault and a workload's ec2 resource, and is the
// only package that imports the AWS SDK. Linking it makes ec2.Stanza and
// workload.EC2 work.
//
// DescribeInstances is eventually consistent: just after a stop it may still say
// "running". So a repair believes only the answer of StartInstances, which is
// current, and which changes nothing on a running instance.
package api

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	sdk "github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
)

const (
	// requestTimeout bounds one HTTP request, which the SDK leaves unbounded.
	requestTimeout = 20 * time.Second
	// A call is tried maxAttempts times. The pauses between double from
	// firstBackoff: the SDK's own, of up to 20 s, would distort measured times.
	maxAttempts  = 5
	firstBackoff = 50 * time.Millisecond
)

// account says where the API is and whose credentials to use. What is empty
// comes from the environment and the AWS configuration files.
type account struct{ region, profile, endpoint string }

type operation[In, Out any] func(context.Context, *In, ...func(*sdk.Options)) (*Out, error)

// client is the few operations that are used. It holds method values, never the
// *sdk.Client: were that to reach an interface, even as a field, the linker
// would keep all of its hundreds of operations.
type client struct {
	region             string
	describeInstances  operation[sdk.DescribeInstancesInput, sdk.DescribeInstancesOutput]
	describeTypes      operation[sdk.DescribeInstanceTypesInput, sdk.DescribeInstanceTypesOutput]
	describeVolumes    operation[sdk.DescribeVolumesInput, sdk.DescribeVolumesOutput]
	startInstances     operation[sdk.StartInstancesInput, sdk.StartInstancesOutput]
	stopInstances      operation[sdk.StopInstancesInput, sdk.StopInstancesOutput]
	rebootInstances    operation[sdk.RebootInstancesInput, sdk.RebootInstancesOutput]
	runInstances       operation[sdk.RunInstancesInput, sdk.RunInstancesOutput]
	terminateInstances operation[sdk.TerminateInstancesInput, sdk.TerminateInstancesOutput]
}

// clients lets the faults of one account share connections and credentials.
var clients struct {
	sync.Mutex
	of map[account]*client
}

// connect returns an account's client. Credentials are fetched on its first call.
func connect(ctx context.Context, a account) (*client, error) {
	clients.Lock()
	defer clients.Unlock()
	if c := clients.of[a]; c != nil {
		return c, nil
	}
	settings, err := configure(ctx, a)
	if err != nil {
		return nil, err
	}
	api := sdk.NewFromConfig(settings, func(o *sdk.Options) {
		if a.endpoint != "" {
			o.BaseEndpoint = &a.endpoint
		}
	})
	if clients.of == nil {
		clients.of = map[account]*client{}
	}
	clients.of[a] = &client{
		settings.Region, api.DescribeInstances, api.DescribeInstanceTypes, api.DescribeVolumes,
		api.StartInstances, api.StopInstances, api.RebootInstances, api.RunInstances, api.TerminateInstances,
	}
	return clients.of[a], nil
}

func configure(ctx context.Context, a account) (aws.Config, error) {
	settings, err := config.LoadDefaultConfig(ctx,
		config.WithRegion(a.region), config.WithSharedConfigProfile(a.profile), config.WithRetryer(newRetryer),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTimeout(requestTimeout)), config.WithLogger(logging.Nop{}))
	switch {
	case err != nil:
		return settings, fmt.Errorf("the AWS configuration: %w", err)
	case settings.Region == "":
		return settings, errors.New("no AWS region is set: give the fault a region, or set AWS_REGION")
	}
	return settings, nil
}

func newRetryer() aws.Retryer {
	return retry.NewStandard(func(o *retry.StandardOptions) {
		// With the SDK's quota of retries, a throttled hour could refuse a repair.
		o.MaxAttempts, o.RateLimiter = maxAttempts, ratelimit.None
		o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) {
			return rand.N(firstBackoff << min(attempt, maxAttempts)), nil
		})
	})
}

// The API's error codes. Its errors have no types of their own.
const (
	dryRunAllowed      = "DryRunOperation"
	unauthorized       = "UnauthorizedOperation"
	incorrectState     = "IncorrectInstanceState"
	incorrectSpotState = "IncorrectSpotRequestState"
	noCapacity         = "InsufficientInstanceCapacity"
	notFound           = "InvalidInstanceID.NotFound"
)

// errorCode is empty unless the API answered with an error.
func errorCode(err error) string {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return refusal.ErrorCode()
	}
	return ""
}

// transient reports an error that may pass: throttling, a failing or unreachable
// endpoint, or a lack of capacity.
func transient(err error) bool {
	_, retried := errors.AsType[*retry.MaxAttemptsError](err)
	return retried || errorCode(err) == noCapacity
}

// callError words an error of the SDK without its layers of wrapping.
type callError struct {
	operation string
	cause     error
}

func (e *callError) Unwrap() error { return e.cause }

func (e *callError) Error() string {
	refusal, ok := errors.AsType[smithy.APIError](e.cause)
	if !ok {
		return fmt.Sprintf("%s: %v", e.operation, e.cause)
	}
	message := fmt.Sprintf("%s: %s: %s", e.operation, refusal.ErrorCode(), refusal.ErrorMessage())
	if refusal.ErrorCode() == unauthorized {
		message += fmt.Sprintf(" (allow ec2:%s for these credentials)", e.operation)
	}
	return message
}

func plain(err error) error {
	if failed, ok := errors.AsType[*smithy.OperationError](err); ok {
		return &callError{failed.OperationName, failed.Err}
	}
	return err
}
