package sensitivity

import (
	"slices"
	"sync"
)

// maxWarnings bounds those passed on from the many solutions, which may each
// word theirs differently.
const maxWarnings = 5

// keptWarnings leaves room for those that the baseline gave too, which list skips.
const keptWarnings = 100 * maxWarnings

// warningSet keeps the first few in alphabetical order, whatever their timing.
type warningSet struct {
	mutex sync.Mutex
	kept  []string
}

func (w *warningSet) add(warnings []string) {
	if len(warnings) == 0 {
		return
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, warning := range warnings {
		if i, found := slices.BinarySearch(w.kept, warning); !found {
			w.kept = slices.Insert(w.kept, i, warning)
		}
	}
	w.kept = w.kept[:min(len(w.kept), keptWarnings)]
}

// list returns those that are not known already.
func (w *warningSet) list(known []string) (warnings []string) {
	for _, warning := range w.kept {
		if slices.Contains(known, warning) {
			continue
		}
		if len(warnings) == maxWarnings {
			return append(warnings, "the values tried gave more warnings than these")
		}
		warnings = append(warnings, "at some of the values tried: "+warning)
	}
	return warnings
}
