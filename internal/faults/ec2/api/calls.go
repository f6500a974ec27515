package api

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
)

// Each call names one instance, since one bad ID fails a whole batch.

type state = types.InstanceStateName

const (
	pending      = types.InstanceStateNamePending
	running      = types.InstanceStateNameRunning
	stopping     = types.InstanceStateNameStopping
	stopped      = types.InstanceStateNameStopped
	shuttingDown = types.InstanceStateNameShuttingDown
	terminated   = types.InstanceStateNameTerminated
	// absent is an instance that the API does not know. It forgets a terminated
	// one after about an hour.
	absent state = "not found"
)

func gone(s state) bool { return s == shuttingDown || s == terminated || s == absent }

const pageSize = 1000

// instance is what a fault needs to know of one.
type instance struct {
	id, owner, machineType string
	state                  state
	// reason is why it last stopped or terminated, if EC2 says.
	reason string
	tags   map[string]string
	// diskless says that its root volume is an instance store.
	diskless bool
	spot     bool
	volumes  []string
	// borrowedAddress is a public address that a stop gives up.
	borrowedAddress string
}

func newInstance(i types.Instance, owner string) instance {
	made := instance{
		id: aws.ToString(i.InstanceId), owner: owner, machineType: string(i.InstanceType), state: stateOf(i.State),
		tags: map[string]string{}, diskless: i.RootDeviceType == types.DeviceTypeInstanceStore,
	}
	if i.StateReason != nil {
		made.reason = aws.ToString(i.StateReason.Message)
	}
	made.spot = i.InstanceLifecycle == types.InstanceLifecycleTypeSpot
	for _, device := range i.BlockDeviceMappings {
		if device.Ebs != nil {
			made.volumes = append(made.volumes, aws.ToString(device.Ebs.VolumeId))
		}
	}
	for _, tag := range i.Tags {
		made.tags[aws.ToString(tag.Key)] = aws.ToString(tag.Value)
	}
	for _, card := range i.NetworkInterfaces {
		if card.Association != nil && aws.ToString(card.Association.IpOwnerId) == "amazon" {
			made.borrowedAddress = aws.ToString(card.Association.PublicIp)
		}
	}
	return made
}

func stateOf(s *types.InstanceState) state {
	if s == nil {
		return ""
	}
	return s.Name
}

func (i instance) String() string {
	if i.reason != "" && i.state != running {
		return fmt.Sprintf("instance %s is %s (%s)", i.id, i.state, i.reason)
	}
	return fmt.Sprintf("instance %s is %s", i.id, i.state)
}

func (i instance) hasTags(tags map[string]string) bool {
	for key, want := range tags {
		if value, tagged := i.tags[key]; !tagged || value != want {
			return false
		}
	}
	return true
}

// list reads every page of an answer. A page may be empty and not the last. The
// SDK's paginator would put the client in an interface.
func (c *client) list(ctx context.Context, query sdk.DescribeInstancesInput) (map[string]instance, error) {
	found := map[string]instance{}
	for {
		page, err := c.describeInstances(ctx, &query)
		if err != nil {
			return nil, plain(err)
		}
		for _, reservation := range page.Reservations {
			for _, i := range reservation.Instances {
				found[aws.ToString(i.InstanceId)] = newInstance(i, aws.ToString(reservation.OwnerId))
			}
		}
		if aws.ToString(page.NextToken) == "" {
			return found, nil
		}
		query.NextToken = page.NextToken
	}
}

func (c *client) describe(ctx context.Context, id string) (instance, error) {
	found, err := c.list(ctx, sdk.DescribeInstancesInput{InstanceIds: []string{id}})
	if err != nil && errorCode(err) != notFound {
		return instance{}, err
	}
	if i, known := found[id]; known {
		return i, nil
	}
	return instance{id: id, state: absent}, nil
}

// tagged returns the instances that have all the tags and are not terminated.
// It compares the tags itself, since an endpoint that ignores filters answers
// with every instance.
func (c *client) tagged(ctx context.Context, tags map[string]string) ([]instance, error) {
	literally := strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`)
	query := sdk.DescribeInstancesInput{MaxResults: aws.Int32(pageSize)}
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		query.Filters = append(query.Filters, types.Filter{Name: aws.String("tag:" + key), Values: []string{literally.Replace(tags[key])}})
	}
	found, err := c.list(ctx, query)
	var matches []instance
	for _, id := range slices.Sorted(maps.Keys(found)) {
		if i := found[id]; i.hasTags(tags) && !gone(i.state) {
			matches = append(matches, i)
		}
	}
	return matches, err
}

// hasInstanceStore reports a type with local disks. It is false if the endpoint
// or the credentials will not say.
func (c *client) hasInstanceStore(ctx context.Context, machineType string) bool {
	out, err := c.describeTypes(ctx, &sdk.DescribeInstanceTypesInput{InstanceTypes: []types.InstanceType{types.InstanceType(machineType)}})
	return err == nil && len(out.InstanceTypes) == 1 && aws.ToBool(out.InstanceTypes[0].InstanceStorageSupported)
}

// volumeKeys returns the KMS keys of those volumes that are encrypted.
func (c *client) volumeKeys(ctx context.Context, ids []string) (keys []string, err error) {
	if len(ids) == 0 {
		return nil, nil // the call would list every volume
	}
	out, err := c.describeVolumes(ctx, &sdk.DescribeVolumesInput{VolumeIds: ids})
	if err != nil {
		return nil, plain(err)
	}
	for _, volume := range out.Volumes {
		if key := aws.ToString(volume.KmsKeyId); key != "" && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// transition is the answer to a start or a stop. Its states are empty if the
// endpoint gives none.
type transition struct{ from, to state }

func newTransition(changes []types.InstanceStateChange) transition {
	if len(changes) != 1 {
		return transition{}
	}
	return transition{stateOf(changes[0].PreviousState), stateOf(changes[0].CurrentState)}
}

// flag leaves a false parameter out of a request, for endpoints that lack it.
func flag(set bool) *bool {
	if set {
		return &set
	}
	return nil
}

func (c *client) start(ctx context.Context, id string, dryRun bool) (transition, error) {
	out, err := c.startInstances(ctx, &sdk.StartInstancesInput{InstanceIds: []string{id}, DryRun: flag(dryRun)})
	if err != nil {
		return transition{}, plain(err)
	}
	return newTransition(out.StartingInstances), nil
}

// stop cuts the power if hard is set. On AWS that is SkipOsShutdown, as Force
// alone still tries a shutdown first; other clouds know only Force.
func (c *client) stop(ctx context.Context, id string, hard, dryRun bool) (transition, error) {
	out, err := c.stopInstances(ctx, &sdk.StopInstancesInput{InstanceIds: []string{id}, SkipOsShutdown: flag(hard), Force: flag(hard), DryRun: flag(dryRun)})
	if err != nil {
		return transition{}, plain(err)
	}
	return newTransition(out.StoppingInstances), nil
}

func (c *client) reboot(ctx context.Context, id string, dryRun bool) error {
	_, err := c.rebootInstances(ctx, &sdk.RebootInstancesInput{InstanceIds: []string{id}, DryRun: flag(dryRun)})
	return plain(err)
}

func (c *client) dryDescribe(ctx context.Context, id string) error {
	_, err := c.describeInstances(ctx, &sdk.DescribeInstancesInput{InstanceIds: []string{id}, DryRun: flag(true)})
	return plain(err)
}
