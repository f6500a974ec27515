package uptimelog

import (
	"net/url"
	"path"
	"strings"
)

const (
	// vagueNames are columns that in a list of incidents may hold each one's title
	// or link, and not the service.
	vagueNames = "name url"
	// The columns of a status page, of a list with titles of its own, and of any tracker.
	statusPageNames = "shortlink pageid monitoringat"
	titleNames      = "title summary subject"
	trackerNames    = "impact severity priority resolvedat postmortem incidentid"
)

var troubleWords = lazily(`(?i)\b(errors?|outages?|down|slow\w*|degrad\w+|fail\w*|delay\w*|latency|issues?|problems?|broken|` +
	`unavailable|unreachable|disrupt\w+|incidents?|time ?outs?|elevated|maintenance)\b`)

// namesAreTitles reports whether the names that were read are those of incidents.
// A service's name recurs and is seldom a phrase, and its URL does not end in a
// serial number.
func (r *reader) namesAreTitles() bool {
	c := r.layout
	if c == nil || !c.intervals() || r.NameColumn != "" || !c.name.is(vagueNames) || r.rows == 0 {
		return false
	}
	names, h := map[string]bool{}, newHeader(c.headers)
	var phrases, troubles, numbered int
	for _, t := range r.order {
		if names[t.name] {
			continue
		}
		names[t.name] = true
		if strings.Contains(t.name, " ") {
			if phrases++; troubleWords().MatchString(t.name) {
				troubles++
			}
		}
		if link, err := url.Parse(t.name); err == nil && strings.ContainsAny(path.Base(link.Path)+link.RawQuery, "0123456789") {
			numbered++
		}
	}
	n := len(names)
	distinct := n*10 >= r.rows*9
	if c.name.is("url") {
		return distinct && (numbered == n || h.has(titleNames))
	}
	return h.has(statusPageNames) ||
		!h.has(titleNames) && phrases*2 > n && (troubles*3 >= n || distinct && (n >= 3 || h.has(trackerNames)))
}
