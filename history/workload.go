package history

import "time"

// Workload names the series of a run's workload. No service can have that name.
// Held is how many clients hold a resource. Served counts the holdings that have
// ended, from 0 again when the run is resumed.
const (
	Workload = "`workload`"
	Held     = "held"
	Served   = "served"
)

// WorkloadStarts returns when the workload's clients began with nothing held: at
// the start of a run, and each time that it was resumed.
func (h *History) WorkloadStarts() (starts []time.Duration) {
	served, _ := h.Quantity(Workload, Served)
	for i, point := range served.Points {
		if point.Known && point.Value == 0 && (i == 0 || !served.Points[i-1].Known) {
			starts = append(starts, point.At)
		}
	}
	return starts
}
