package api

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestStopAndStart(t *testing.T) {
	for _, options := range []fakeec2.Options{
		{Transition: 50 * time.Millisecond},
		{Transition: 50 * time.Millisecond, Strict: true, IgnoresDryRun: []string{"DescribeInstances", "StartInstances", "StopInstances"}},
	} {
		c := newCloud(t, options)
		made, fault := ready(t, c.byID())
		change(t, made.Repair, fault, false)
		change(t, made.Fail, fault, true)
		wantUp(t, made, false)
		fault.Unsure = true
		change(t, made.Fail, fault, false)
		assert.Equal(t, 1, len(c.Calls("StopInstances")), "stops")
		change(t, made.Repair, fault, true)
		c.wantState("running")
		wantUp(t, made, true)
		change(t, made.Repair, fault, false)
		for _, call := range c.Calls("") {
			if call.Form.Has("InstanceId.2") {
				t.Errorf("a batch: %v", call.Form)
			}
		}
	}
}

func TestOnlyAHardStopSkipsTheShutdown(t *testing.T) {
	for mode, want := range map[string]string{"": "", "stop": "", "hard_stop": "true"} {
		c := newCloud(t, fakeec2.Options{})
		spec := c.byID()
		spec.Mode = mode
		made, fault := ready(t, spec)
		change(t, made.Fail, fault, true)
		form := c.Calls("StopInstances")[0].Form
		assert.Equal(t, want, form.Get("SkipOsShutdown"), mode+" SkipOsShutdown")
		assert.Equal(t, false, form.Has("Hibernate"), mode+" Hibernate")
	}
}

func TestTransitionalStatesAreWaitedOut(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	made, fault := ready(t, c.byID())
	for _, step := range []struct {
		act               action
		during, then, end string
	}{{made.Fail, "pending", "running", "stopped"}, {made.Repair, "stopping", "stopped", "running"}} {
		c.Set(c.id, step.during)
		done := begin(t, step.act, fault)
		c.awaitCalls("DescribeInstances", 2)
		assert.Equal(t, 0, len(done), "ended while "+step.during)
		c.Set(c.id, step.then)
		require.NoError(t, <-done)
		c.wantState(step.end)
	}
}

func TestAWaitPollsOftenUnlikeTheSDKsWaiters(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	spec := c.byID()
	spec.Timeout = 14 * time.Second // a waiter would check once
	made, fault := ready(t, spec)
	c.Set(c.id, "pending")
	done := begin(t, made.Repair, fault)
	c.awaitCalls("DescribeInstances", 4)
	c.Set(c.id, "running")
	require.NoError(t, <-done)
}

func TestAStaleDescriptionIsNotARepair(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	made, fault := ready(t, c.byID())
	c.Lag(1000)
	c.Set(c.id, "stopping")
	done := begin(t, made.Repair, fault)
	c.awaitCalls("DescribeInstances", 2)
	assert.Equal(t, 0, len(done), "ended while stopping")
	c.Set(c.id, "stopped")
	require.NoError(t, <-done)
	c.wantState("running")
}

func TestAStaleDescriptionIsNotAHealing(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	spec := c.byID()
	spec.RepairMode = "self"
	made, fault := ready(t, spec)
	c.Lag(3)
	change(t, made.Fail, fault, true)
	wantUp(t, made, false)
	c.Set(c.id, "running")
	wantUp(t, made, true)
	change(t, made.Repair, fault, false)
}

func TestThrottlingAndALackOfCapacityPass(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	c.Refuse("DescribeInstances", "RequestLimitExceeded", maxAttempts+1)
	made, fault := ready(t, c.byID())
	c.Refuse("StopInstances", "RequestLimitExceeded", maxAttempts+1)
	change(t, made.Fail, fault, true)
	c.Refuse("StartInstances", "InsufficientInstanceCapacity", maxAttempts+1)
	change(t, made.Repair, fault, true)
	c.wantState("running")
}

func TestARepairThatNeverComesSaysWhy(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	spec := c.byID()
	spec.Timeout = 2 * explainAfter
	var told string
	made, err := spec.Open(target.Site{Component: "web", Notify: func(format string, args ...any) { told += fmt.Sprintf(format, args...) }})
	require.NoError(t, err)
	c.Set(c.id, "stopped")
	c.Refuse("StartInstances", "InsufficientInstanceCapacity", 1000)
	verify.Error(t, <-begin(t, made.Repair, target.Outage{Notes: made.Notes()}), "gave up", "InsufficientInstanceCapacity")
	verify.Text(t, told, "waiting up to 4s to repair web", "InsufficientInstanceCapacity")
}

func TestARefusedStopIsAnError(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	made, fault := ready(t, c.byID())
	c.Refuse("StopInstances", "OperationNotPermitted", 1)
	verify.Error(t, <-begin(t, made.Fail, fault), "StopInstances: OperationNotPermitted")
	c.wantState("running")
}

func TestRecoveryStartsTheInstanceThatWasStopped(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	made, fault := ready(t, c.byTags())
	change(t, made.Fail, fault, true)
	c.Tag(c.id, nil)
	other := c.Add(fakeec2.Instance{Tags: webTags, State: "stopped"})
	clients.of = nil
	t.Setenv("AWS_REGION", "test-south-2")

	change(t, open(t, c.byTags()).Repair, fault, true)
	c.wantState("running")
	assert.Equal(t, "stopped", c.State(other), "the instance that has its tags now")
}

func TestRecoveryWithoutNotesFindsTheInstance(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	made := open(t, c.byTags())
	change(t, made.Repair, target.Outage{Notes: made.Notes()}, false)
	wantUp(t, made, true)
}

func TestATerminatedInstanceIsNeverCalledRepaired(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	for _, spec := range []*ec2.Stanza{c.byID(), c.byTags()} {
		c.Set(c.id, "running")
		made, fault := ready(t, spec)
		c.Set(c.id, "terminated")
		verify.Error(t, <-begin(t, made.Fail, fault), "is terminated", "Auto Scaling")
		verify.Error(t, <-begin(t, made.Repair, fault), "can never be started again")
	}
}

func TestTagsFollowAReplacement(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	spec := c.byTags()
	spec.RepairMode = "self"
	made, fault := ready(t, spec)
	change(t, made.Fail, fault, true)
	c.Set(c.id, "terminated")
	wantUp(t, made, false)
	c.id = c.Add(fakeec2.Instance{Tags: webTags, State: "pending"})
	wantUp(t, made, false)
	c.Set(c.id, "running")
	wantUp(t, made, true)
	change(t, made.Repair, fault, false)

	change(t, made.Fail, target.Outage{Notes: made.Notes()}, true)
	c.wantState("stopped")
}

func TestAnAddressDecidesWhenItIsDownAndBack(t *testing.T) {
	for mode, call := range map[string]string{"reboot": "RebootInstances", "stop": "StopInstances"} {
		c, port := newCloud(t, fakeec2.Options{}), listen(t, "127.0.0.1:0")
		spec := c.byID()
		spec.Mode, spec.Address = mode, text(port.Addr().String())
		made, fault := ready(t, spec)
		assert.Equal(t, mode == "stop", made.Plan().Unguarded, mode+" is unguarded")

		done := begin(t, made.Fail, fault)
		for len(c.Calls(call)) == 0 && len(done) == 0 {
			time.Sleep(minPoll)
		}
		assert.Equal(t, 0, len(done), "down while it answers")
		require.NoError(t, port.Close())
		require.NoError(t, <-done)

		c.Set(c.id, "running")
		wantUp(t, made, false)
		done = begin(t, made.Repair, fault)
		time.Sleep(minPoll)
		assert.Equal(t, 0, len(done), "repaired while it boots")
		listen(t, spec.Address.Literal)
		require.NoError(t, <-done)
		wantUp(t, made, true)
	}
}

func TestAnAddressThatNeverFallsSilentIsNotDowntime(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	spec := c.byID()
	spec.Mode, spec.Address, spec.Timeout = "reboot", text(listen(t, "127.0.0.1:0").Addr().String()), 2*time.Second
	made, fault := ready(t, spec)
	if err := <-begin(t, made.Fail, fault); !errors.Is(err, target.ErrNotSeenDown) {
		t.Errorf("a reboot gave %v", err)
	}
	spec.Mode = "stop"
	verify.Error(t, <-begin(t, made.Fail, fault), "still answers")
}

func TestKeyThatAStartNeedsIsNamedBeforeAndAfter(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	c.id = c.Add(fakeec2.Instance{Key: "arn:aws:kms:key/1", NoGrant: true})
	made, outage := ready(t, c.byID())
	verify.Text(t, made.Plan().Summary, "WILL NOT START AGAIN without kms:CreateGrant on arn:aws:kms:key/1")
	change(t, made.Fail, outage, true)
	verify.Error(t, <-begin(t, made.Repair, outage), "Client error on launch", "after 3 starts", "kms:CreateGrant")

	c.id = c.Add(fakeec2.Instance{})
	c.Refuse("DescribeVolumes", "UnauthorizedOperation", 1)
	made, _ = ready(t, c.byID())
	verify.Text(t, made.Plan().Summary, "cannot tell whether a start needs kms:CreateGrant")
}

func TestSpotRequestThatLagsBehindItsInstanceIsWaitedFor(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	c.id = c.Add(fakeec2.Instance{Spot: true})
	made, outage := ready(t, c.byID())
	verify.Text(t, made.Plan().Summary, "spot instance")
	change(t, made.Fail, outage, true)
	c.Refuse("StartInstances", "IncorrectSpotRequestState", 3)
	change(t, made.Repair, outage, true)
	c.wantState("running")
}
