package words

import (
	"fmt"
	"strconv"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/internal/note"
	"github.com/nines/nines/validate"
)

func serviceReason(s *validate.Service) string {
	const subject = "Downtime"
	n := s.Basis
	but := func(format string, args ...any) string {
		return measured(subject, s.Ratio) + ", but " + fmt.Sprintf(format, args...) + "."
	}
	switch n.Kind {
	case note.NothingPredicted:
		if s.Objective != nil {
			return "Nothing was predicted, so only the objective is judged."
		}
		return "Nothing was predicted, so there is only the interval."
	case note.NeverObserved:
		return "The service was never observed."
	case note.NoDowntimePredicted:
		if n.Count == 0 {
			return "The model predicts no downtime at all, which an outage would refute but no run can confirm."
		}
		return fmt.Sprintf("The model predicts no downtime at all, and the service had %s%s.", figure.Count(n.Count, "outage"), cause(s))
	case note.TooFewOutages:
		if n.Count == 0 {
			return fmt.Sprintf("No outage came, and a verdict needs %d seen or expected.", n.Total)
		}
		return fmt.Sprintf("Only %s came, and a verdict needs %d seen or expected.", figure.Count(n.Count, "outage"), n.Total)
	case note.RatioToBand:
		if s.ProductionRatio != nil { // there are two ratios to tell apart
			return placed("In the run, downtime", s.Ratio) + cause(s) + "."
		}
		return placed(subject, s.Ratio) + cause(s) + "."
	case note.ProductionToBand:
		return productionReason(s)
	case note.ProductionUnknown:
		return "The accelerated run agrees with the model, but with no timeline of its faults nothing carries that over to production; --judge run judges the run alone."
	case note.StructureRefuted:
		return fmt.Sprintf("Even at the stated times, downtime is %s times the prediction%s.", figure.Number(n.Value), cause(s))
	case note.TimesUndecided:
		return measured(subject, s.Ratio) + ": the structure fits, but the log is too short to test the components' times; --method paired takes them on trust."
	case note.MaybeAccelerated:
		return but("the log may be from an accelerated run: validate the run's folder, or remove experiment.acceleration from the model")
	case note.LowReach:
		return but("the fault combinations that occurred account for only %s of the predicted downtime", figure.Percent(min(n.Value, n.Limit-0.01)))
	case note.RareDefect:
		return but("it takes %s to exclude a defect that strikes 1 in %s, and there were %d", figure.Count(n.Total, n.Names[0]), strconv.FormatFloat(1/n.Value, 'g', 4, 64), n.Count)
	case note.Untested:
		return but("the service has yet to be seen to survive a fault of %s", Names(n.Names, "or"))
	default:
		return obstacle(n)
	}
}

func productionReason(s *validate.Service) string {
	if s.ProductionRatio == nil && s.Verdict == validate.Refuted {
		return "The model predicts no downtime at all, and production would have some" + cause(s) + "."
	} else if s.ProductionRatio == nil {
		return "The model predicts no downtime at all, which an outage would refute but nothing can confirm."
	}
	return placed("In production, downtime", s.ProductionRatio) + cause(s) + "."
}

// obstacle words the reasons that need no more than their note.
func obstacle(n note.Note) string {
	switch n.Kind {
	case note.RepairsUnmeasured:
		return fmt.Sprintf("The prediction needs the measured repair times of %s, and no repair has been seen.", quoted(n.Names[0]))
	case note.PairingInvalid:
		return "The faults contradict their stated distributions, on which the paired interval rests: use the method auto or ratio."
	case note.UnpairedMaxDown:
		return fmt.Sprintf("max_down held back %s, and only the paired method can account for that.", faults(n))
	case note.UnpairedFailures:
		return faults(n) + " did not take effect, and only the paired method can account for that."
	case note.ScheduleLimited:
		return "max_down held back faults, so the run did not follow the model's schedule."
	case note.TooManyClients:
		return fmt.Sprintf("More clients held a resource at once than the %s that the workload states.", figure.Count(n.Total, "slot"))
	default:
		return string(n.Kind)
	}
}

func faults(n note.Note) string {
	return fmt.Sprintf("%d of %s", n.Count, figure.Count(n.Total, "fault"))
}

func measureReason(m validate.Measure) string {
	switch n := m.Basis; n.Kind {
	case note.NothingPredicted:
		return "Nothing was predicted."
	case note.ExactlyPredicted:
		return fmt.Sprintf("The model predicts exactly %s, which is not what was measured.", figure.Number(n.Value))
	case note.RoughPrediction:
		return "The simulated prediction is too rough to judge by."
	case note.RatioToBand:
		return placed("It", m.Ratio) + "."
	case note.ShortfallToBand:
		return placed("The capacity lost", m.Ratio) + "."
	case note.TooShort, note.TooShortWorkload:
		length, slowest := figure.Seconds(n.Value), "a client"
		if n.Kind == note.TooShortWorkload {
			length += " after the warm-up"
		}
		if len(n.Names) > 0 {
			slowest = quoted(n.Names[0])
		}
		return fmt.Sprintf("It was measured for %s, and an interval needs %s, which is %d cycles of %s.", length, figure.Seconds(n.Limit), n.Count, slowest)
	case note.TooFewChanges:
		return fmt.Sprintf("It changed %s, and an interval needs %d, spread over the run.", figure.Count(n.Count, "time"), n.Total)
	default:
		return obstacle(n)
	}
}

// measured begins a sentence on what a ratio is of.
func measured(subject string, r *validate.Ratio) string {
	return fmt.Sprintf("%s is %s times the prediction (%s to %s)", subject, figure.Number(r.Estimate), figure.Number(r.Low), figure.Number(r.High))
}

// placed goes on to say where that lies in the band.
func placed(subject string, r *validate.Ratio) string {
	where := map[validate.Verdict]string{validate.Refuted: "outside", validate.Inconclusive: "partly inside", validate.Confirmed: "inside"}[r.Verdict()]
	return fmt.Sprintf("%s, %s the tolerated %s to %s", measured(subject, r), where, figure.Number(r.BandLow), figure.Number(r.BandHigh))
}

// cause is the top finding, as the end of a sentence.
func cause(s *validate.Service) string {
	if len(s.Findings) == 0 || s.Verdict == validate.Confirmed {
		return ""
	}
	switch top := s.Findings[0]; top.Kind {
	case validate.LostWrites:
		return ""
	case validate.Drift:
		return "; the system changed over time"
	case validate.StrayTimes:
		return "; the faults stray from their distributions"
	case validate.UnrelatedOutages:
		return "; " + top.Message
	default:
		return "; the service is " + top.Message
	}
}
