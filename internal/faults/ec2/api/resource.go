package api

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	sdk "github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/workload"
)

const (
	runTag, clientTag = "nines-run", "nines-client"
	defaultLag        = 2 * time.Minute
)

func init() { workload.NewEC2Resource = newResource }

// resource launches an instance for a request, and terminates it for the release.
//
// An instance has its tags from its launch, and a release terminates all that have
// them. But a description may not show a new instance yet. So a release also
// terminates the one that the launch's answer named; and after a launch with no
// answer, releases are not final until the lag has passed.
type resource struct {
	spec *workload.EC2
	site workload.Site
	// These are the stanza's, resolved.
	account  account
	template sdk.RunInstancesInput
	// untried says that the endpoint has no dry run.
	untried bool

	mu sync.Mutex
	// launched is each client's instance, until it is terminated.
	launched map[int]launch
	// doubted is when a launch last went unanswered.
	doubted time.Time
}

type launch struct {
	id string
	at time.Time
}

func newResource(spec *workload.EC2, site workload.Site) (workload.Resource, error) {
	texts := secret.Resolver{Redactor: site.Redactor}
	r := &resource{
		spec: spec, site: site, launched: map[int]launch{},
		account: account{region: texts.Value(spec.Region), profile: texts.Value(spec.Profile), endpoint: texts.Value(spec.Endpoint)},
		template: sdk.RunInstancesInput{
			ImageId: aws.String(texts.Value(spec.Image)), InstanceType: types.InstanceType(texts.Value(spec.Type)), MinCount: aws.Int32(1), MaxCount: aws.Int32(1),
		},
	}
	if subnet := texts.Value(spec.Subnet); subnet != "" {
		r.template.SubnetId = &subnet
	}
	for _, group := range spec.SecurityGroups {
		r.template.SecurityGroupIds = append(r.template.SecurityGroupIds, texts.Value(group))
	}
	if site.Recovering {
		r.doubted = time.Now()
	}
	return r, texts.Err
}

func (r *resource) limit() time.Duration { return cmp.Or(r.spec.Timeout, defaultTimeout) }
func (r *resource) lag() time.Duration   { return cmp.Or(r.spec.Lag, defaultLag) }
func (r *resource) Close()               {}

func (r *resource) tags(holder int) map[string]string {
	return map[string]string{runTag: r.site.RunID, clientTag: strconv.Itoa(holder)}
}

func (r *resource) Plan() workload.Plan {
	tags := fmt.Sprintf("%s=%s and %s=CLIENT", runTag, r.site.RunID, clientTag)
	plan := workload.Plan{
		Kind:    "ec2",
		Request: fmt.Sprintf("RunInstances %s %s, tagged %s", r.spec.Image, r.spec.Type, tags),
		Release: "TerminateInstances, for those tagged " + tags,
		Caution: fmt.Sprintf("This COSTS MONEY: each request launches a %s instance in %s, which is billed until it is terminated.", r.spec.Type, r.spec.Region),
	}
	if r.untried {
		plan.Caution += " The endpoint has no dry run, so the permission to launch is untested."
	}
	return plan
}

// call gives work a client and the time limit, and words its error.
func (r *resource) call(ctx context.Context, what string, limit time.Duration, work func(context.Context, *client) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	c, err := connect(ctx, r.account)
	if err == nil {
		err = work(ctx, c)
	}
	if err != nil {
		return fmt.Errorf("the workload's %s: %w", what, r.site.Redactor.Error(err))
	}
	return nil
}

// input is a launch with a token of its own, which makes it safe to send again.
func (r *resource) input(holder int) *sdk.RunInstancesInput {
	input, tags := r.template, r.tags(holder)
	input.ClientToken = aws.String(rand.Text())
	input.TagSpecifications = []types.TagSpecification{{ResourceType: types.ResourceTypeInstance}}
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		input.TagSpecifications[0].Tags = append(input.TagSpecifications[0].Tags, types.Tag{Key: aws.String(key), Value: aws.String(tags[key])})
	}
	return &input
}

// Preflight tries a launch as a dry run, if a description shows that the endpoint
// has those. The right to terminate cannot be tried without an instance.
func (r *resource) Preflight(ctx context.Context) error {
	return r.call(ctx, "ec2 resource", preflightTimeout, func(ctx context.Context, c *client) error {
		if _, err := c.tagged(ctx, r.tags(0)); err != nil {
			return err
		}
		_, err := c.describeInstances(ctx, &sdk.DescribeInstancesInput{DryRun: flag(true)})
		if transient(err) {
			return plain(err)
		}
		if r.untried = errorCode(err) != dryRunAllowed; r.untried {
			return nil
		}
		input := r.input(0)
		input.DryRun = flag(true)
		out, err := c.runInstances(context.WithoutCancel(ctx), input)
		switch {
		case errorCode(err) == dryRunAllowed:
			return nil
		case err != nil:
			return plain(err)
		}
		const mishap = "the endpoint ignored DryRun on this call alone, and launched an instance"
		r.remember(0, out)
		if err := r.Release(context.WithoutCancel(ctx), 0); err != nil {
			return fmt.Errorf("%s with the tag %s=%s; terminate it by hand, since that failed: %w", mishap, runTag, r.site.RunID, err)
		}
		return errors.New(mishap + "; it has been terminated")
	})
}

// Request returns once EC2 says that the instance is running.
func (r *resource) Request(ctx context.Context, holder int) error {
	return r.call(ctx, "request", r.limit(), func(ctx context.Context, c *client) error {
		id, err := r.launch(ctx, c, holder)
		if err != nil {
			return err
		}
		return await(ctx, func() error {
			switch i, err := c.describe(ctx, id); {
			case err != nil:
				return err
			case i.state == pending || i.state == absent:
				return waitf("%v", i)
			case i.state != running:
				return fmt.Errorf("%v", i)
			}
			return nil
		})
	})
}

// launch lets a call that has been sent outlast ctx, so as to learn its instance.
func (r *resource) launch(ctx context.Context, c *client, holder int) (id string, err error) {
	// The SDK tries several times, and any but the last may have been carried out.
	unanswered := false
	out, err := c.runInstances(context.WithoutCancel(ctx), r.input(holder), func(o *sdk.Options) {
		o.Retryer = attempts{o.Retryer, func(err error) { unanswered = unanswered || !refused(err) }}
	})
	if err == nil {
		if id = r.remember(holder, out); id != "" {
			return id, nil
		}
		err = errors.New("RunInstances named no instance")
	}
	if unanswered || !refused(err) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.doubted = time.Now()
	}
	return "", plain(err)
}

// attempts tells of the error of each attempt at a call.
type attempts struct {
	aws.Retryer
	failed func(error)
}

func (a attempts) IsErrorRetryable(err error) bool {
	a.failed(err)
	return a.Retryer.IsErrorRetryable(err)
}

// refused reports an error which says that nothing was launched.
func refused(err error) bool {
	if code := errorCode(err); code == noCapacity || code == "RequestLimitExceeded" {
		return true
	}
	answer, answered := errors.AsType[*awshttp.ResponseError](err)
	return answered && errorCode(err) != "" && answer.HTTPStatusCode()/100 == 4
}

func (r *resource) remember(holder int, out *sdk.RunInstancesOutput) (id string) {
	if len(out.Instances) == 0 {
		return ""
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.launched[holder] = launch{aws.ToString(out.Instances[0].InstanceId), time.Now()}
	return r.launched[holder].id
}

// Release returns once EC2 has accepted the termination, which cannot be undone.
func (r *resource) Release(ctx context.Context, holder int) error {
	r.mu.Lock()
	known := r.launched[holder]
	r.mu.Unlock()
	return r.call(ctx, "release", r.limit(), func(ctx context.Context, c *client) error {
		if known.id != "" {
			if err := r.terminate(ctx, c, known); err != nil {
				return err
			}
			r.mu.Lock()
			delete(r.launched, holder)
			r.mu.Unlock()
		}
		found, err := c.tagged(ctx, r.tags(holder))
		for _, i := range found {
			if i.id != known.id {
				err = cmp.Or(err, r.terminate(ctx, c, launch{i.id, time.Now()}))
			}
		}
		return err
	})
}

// terminate believes that an instance does not exist only once the lag has passed.
func (r *resource) terminate(ctx context.Context, c *client, l launch) error {
	return await(ctx, func() error {
		late := time.Since(l.at) > r.lag()
		_, err := c.terminateInstances(ctx, &sdk.TerminateInstancesInput{InstanceIds: []string{l.id}})
		switch code := errorCode(err); {
		case code == notFound && late:
			return nil
		case code == notFound:
			return waitf("%v", plain(err))
		case code == incorrectState: // some clouds refuse to terminate twice
			if i, failure := c.describe(ctx, l.id); failure == nil && i.state != absent && gone(i.state) {
				return nil
			}
			return waitf("%v", plain(err))
		}
		return plain(err)
	})
}

func (r *resource) Unsettled(context.Context) (time.Duration, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.doubted.IsZero() || time.Since(r.doubted) >= r.lag() {
		return 0, nil
	}
	return r.lag(), errors.New("EC2 may not show the last launches yet")
}
