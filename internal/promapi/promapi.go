// Package promapi knows what the probe and the log reader both need of the
// Prometheus API, which Thanos, Mimir and VictoriaMetrics also serve.
package promapi

import "strings"

// Incomplete returns the first warning that says that data may be missing from an
// answer, or "". A query over missing series gives zeros that look like downtime.
//
// Any warning but PromQL's remarks on the query itself comes from a store that
// failed. isPartial is the field of that name, which VictoriaMetrics sets instead.
func Incomplete(warnings []string, isPartial bool) string {
	for _, warning := range warnings {
		if warning != "" && !strings.HasPrefix(warning, "PromQL ") {
			return warning
		}
	}
	if isPartial {
		return "isPartial is true"
	}
	return ""
}
