package injector_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/testutil/faulttest"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestPanicInAFaultStillEndsInRepairs(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		sound, buggy := w.fake(), w.fake()
		buggy.onFail = func() error { panic("oops") }
		in, err := w.run(injector.Config{Components: []injector.Component{faulttest.Fixed("sound", 2, 60, sound), faulttest.Fixed("buggy", 5, 60, buggy)}}, 30*second)
		verify.Error(t, err, "component buggy", "a bug in nines: oops")
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "fail 2s, repair 5s", w.log("sound"), "sound")
		assert.Equal(t, 0, len(w.store.Pending()), "pending")
	})
}

func TestPanicInARepairSparesTheOthers(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		slow, buggy := w.fake(), w.fake()
		slow.latency, buggy.onRepair = second, func() error { panic("oops") }
		in := w.mustRun(10*second, faulttest.Fixed("slow", 2, 60, slow), faulttest.Fixed("buggy", 5, 60, buggy))
		faulttest.WantBroken(t, in.RepairAll(t.Context()), "buggy")
		assert.Equal(t, false, slow.down, "slow is down")
		assert.Equal(t, 1, len(w.store.Pending()), "pending")
	})
}
