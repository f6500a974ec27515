package judge

import (
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/internal/report/words"
	"github.com/nines/nines/validate"
)

// addLostWrites adds to a service's findings the acknowledged writes that
// it lost. They are no downtime, and change no verdict.
func addLostWrites(result *validate.Result, runs []*Run) {
	for i := range result.Services {
		service := &result.Services[i]
		finding := validate.Finding{Kind: validate.LostWrites, Condition: note.WritesLost, Components: []string{}}
		for _, run := range runs {
			finding.Occurrences += totalOf(&run.History, service.Name, history.LostWrites)
			finding.Opportunities += totalOf(&run.History, service.Name, history.AcknowledgedWrites)
		}
		if finding.Occurrences > 0 {
			service.Findings = append(service.Findings, finding)
			words.Fill(result)
		}
	}
}

// totalOf adds up a counter, which begins again when a run is resumed.
func totalOf(h *history.History, name, quantity string) (total int) {
	series, _ := h.Quantity(name, quantity)
	last := 0
	for _, point := range series.Points {
		if count := int(point.Value); point.Known {
			if count < last {
				last = 0
			}
			total, last = total+count-last, count
		}
	}
	return total
}
