package injector

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
)

func TestPanicInAFaultStillEndsInRepairs(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		sound, buggy := w.fake(), w.fake()
		buggy.onFail = func() error { panic("oops") }
		in, err := w.run(Config{Components: []Component{fixed("sound", 2, 60, sound), fixed("buggy", 5, 60, buggy)}}, 30*second)
		verify.Error(t, err, "component buggy", "a bug in nines: oops")
		require.NoError(t, in.RepairAll(t.Context()))
		assert.Equal(t, "fail 2s, repair 5s", w.log("sound"), "sound")
		assert.Equal(t, 0, len(w.store.pending()), "pending")
	})
}

func TestPanicInARepairSparesTheOthers(t *testing.T) {
	virtually(t, func(t *testing.T, w *world) {
		slow, buggy := w.fake(), w.fake()
		slow.latency, buggy.onRepair = second, func() error { panic("oops") }
		in := w.mustRun(10*second, fixed("slow", 2, 60, slow), fixed("buggy", 5, 60, buggy))
		wantBroken(t, in.RepairAll(t.Context()), "buggy")
		assert.Equal(t, false, slow.down, "slow is down")
		assert.Equal(t, 1, len(w.store.pending()), "pending")
	})
}
