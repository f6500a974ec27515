package api

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/internal/workload"
)

func (c *cloud) resource(site workload.Site, lag time.Duration) workload.Resource {
	c.t.Helper()
	spec := &workload.EC2{
		Image: text("ami-1"), Type: text("t3.nano"), Region: text(fakeec2.Region), Endpoint: text(c.URL),
		Subnet: text("subnet-1"), SecurityGroups: []secret.Text{text("sg-1")}, Lag: lag,
	}
	require.NoError(c.t, spec.Check())
	r, err := spec.Open(site)
	require.NoError(c.t, err)
	return r
}

// wantLaunched counts the live instances, apart from the one that was there.
func (c *cloud) wantLaunched(n int) {
	c.t.Helper()
	c.wantState("running")
	assert.Equal(c.t, n, len(c.Live())-1, "launched instances")
}

type journal struct {
	workload.Store
	settled bool
}

func (j *journal) Settle(name string) { j.settled = name == history.Workload }

func releaseAll(t *testing.T, r workload.Resource) {
	t.Helper()
	w, store := &workload.Workload{Config: workload.Config{Clients: 1, Resource: r, Notify: func(string) {}}}, new(journal)
	require.NoError(t, w.ReleaseAll(t.Context(), store))
	assert.Equal(t, true, store.settled, "settled")
}

var thisRun = workload.Site{RunID: "run1"}

func TestAReleaseTouchesOnlyItsOwnClientOfItsOwnRun(t *testing.T) {
	c := newCloud(t, fakeec2.Options{Transition: 50 * time.Millisecond, PageSize: 1})
	r, other := c.resource(thisRun, 0), c.resource(workload.Site{RunID: "run10"}, 0)
	require.NoError(t, r.Request(t.Context(), 1))
	require.NoError(t, r.Request(t.Context(), 10))
	require.NoError(t, other.Request(t.Context(), 1))
	first := c.Live()[1]
	assert.Equal(t, "running", first.State, "state when granted")
	form := c.Calls("RunInstances")[0].Form
	assert.Equal(t, "ami-1 t3.nano subnet-1 sg-1", form.Get("ImageId")+" "+first.Type+" "+form.Get("SubnetId")+" "+form.Get("SecurityGroupId.1"), "launch")

	for range 2 {
		require.NoError(t, c.resource(thisRun, 0).Release(t.Context(), 1))
		c.wantLaunched(2)
	}
	assert.Equal(t, true, gone(state(c.State(first.ID))), "terminated")
}

func TestALaunchThatIsSentAgainMakesOneInstance(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	r := c.resource(thisRun, 0)
	c.LoseAnswers("RunInstances", 2)
	require.NoError(t, r.Request(t.Context(), 1))
	c.wantLaunched(1)
	releaseAll(t, r)
	c.wantLaunched(0)
}

func TestAnUnansweredLaunchIsTerminatedOnceItShows(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	r := c.resource(thisRun, time.Hour)
	c.Lag(1)
	c.LoseAnswers("RunInstances", maxAttempts)
	verify.Error(t, r.Request(t.Context(), 1), "RunInstances")
	require.NoError(t, r.Release(t.Context(), 1))
	c.wantLaunched(1)
	_, why := r.Unsettled(t.Context())
	verify.Error(t, why, "may not show")
	require.NoError(t, r.Release(t.Context(), 1))
	c.wantLaunched(0)
}

func TestARefusalAfterALostAnswerProvesNothing(t *testing.T) {
	c := newCloud(t, fakeec2.Options{Capacity: 1})
	r := c.resource(thisRun, time.Hour)
	verify.Error(t, r.Request(t.Context(), 1), noCapacity)
	_, why := r.Unsettled(t.Context())
	require.NoError(t, why)
	c.LoseAnswers("RunInstances", 1)
	verify.Error(t, r.Request(t.Context(), 1), noCapacity)
	_, why = r.Unsettled(t.Context())
	verify.Error(t, why, "may not show")
}

func TestARecoveryOutwaitsAStaleDescription(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	c.Lag(1)
	c.Add(fakeec2.Instance{Tags: map[string]string{runTag: "run1", clientTag: "1"}})
	releaseAll(t, c.resource(workload.Site{RunID: "run1", Recovering: true}, time.Second))
	c.wantLaunched(0)
}

func TestAnInterruptedRequestIsReleasedThoughTheAPIDoesNotKnowItYet(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	r := c.resource(thisRun, time.Hour)
	c.Lag(1 << 30)
	c.Refuse("TerminateInstances", notFound, 2)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- r.Request(ctx, 1) }()
	peers.Await(t, "the launch", func() bool { return len(c.Live()) == 2 })
	cancel()
	verify.Error(t, <-done, "request")
	releaseAll(t, r)
	c.wantLaunched(0)
}

func TestThePreflightOfAResourceLeavesNoInstance(t *testing.T) {
	for name, test := range map[string]struct {
		ignores          []string
		refused          string
		failure, caution string
	}{
		"allowed":             {caution: "COSTS MONEY"},
		"no launch allowed":   {refused: "RunInstances", failure: "allow ec2:RunInstances"},
		"no check allowed":    {refused: "DescribeInstances", failure: "allow ec2:DescribeInstances"},
		"no dry runs":         {ignores: []string{"DescribeInstances", "RunInstances"}, caution: "untested"},
		"no dry run of these": {ignores: []string{"RunInstances"}, failure: "it has been terminated"},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCloud(t, fakeec2.Options{IgnoresDryRun: test.ignores})
			c.Refuse(test.refused, unauthorized, 1)
			r := c.resource(thisRun, 0)
			if err := r.Preflight(t.Context()); test.failure == "" {
				require.NoError(t, err)
			} else {
				verify.Error(t, err, test.failure)
			}
			verify.Text(t, r.Plan().Caution, test.caution)
			c.wantLaunched(0)
		})
	}
}
