package uptimelog

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/nines/nines/internal/input/source"
)

var userinfo = lazily(`://[^/@\s"]*@`)

// chooseNames gives each track its final name, and keeps those that are wanted,
// in an order that does not depend on the rows'.
func (b *builder) chooseNames() error {
	for _, label := range strings.Fields("service name monitor_name instance target job __name__") {
		seen := map[string]bool{"": true}
		for _, t := range b.order {
			seen[t.labels[label]] = true
		}
		if len(seen) > len(b.order) {
			for _, t := range b.order {
				t.name = t.labels[label]
			}
			break
		}
	}
	b.qualifyNames()
	b.joinSpellings()
	names, taken := make([]string, len(b.order)), map[string]bool{}
	for i, t := range b.order {
		name := printable(t.name)
		for t.name = name; taken[t.name]; {
			t.name = name + " (" + strconv.Itoa(i+1) + ")"
			name = t.name
		}
		names[i], taken[t.name] = t.name, true
	}
	b.order = slices.DeleteFunc(b.order, func(t *track) bool { return !b.Kept[t.name] && !Matches(b.Names, t.name) })
	slices.SortFunc(b.order, func(x, y *track) int { return strings.Compare(x.name, y.name) })
	return CheckPatterns(b.Names, names)
}

// qualifyNames tells apart the tracks of one name by the columns in which they
// differ, as in "http (node1)".
func (b *builder) qualifyNames() {
	namesakes := map[string][]*track{}
	for _, t := range b.order {
		if t.qualifiers != nil {
			namesakes[looseName(t.name)] = append(namesakes[looseName(t.name)], t)
		}
	}
	for _, tracks := range namesakes {
		differing := map[string]bool{}
		for _, t := range tracks {
			for header, text := range t.qualifiers {
				if looseName(text) != looseName(tracks[0].qualifiers[header]) {
					differing[header], b.splitBy[header] = true, true
				}
			}
		}
		for _, t := range tracks {
			var parts []string
			for _, header := range slices.Sorted(maps.Keys(differing)) {
				if text := t.qualifiers[header]; text != "" {
					parts = append(parts, strings.TrimSuffix(text, "."))
				}
			}
			if parts != nil {
				t.name = strings.TrimSuffix(t.name, ".") + " (" + strings.Join(parts, ", ") + ")"
			}
		}
	}
	if len(b.splitBy) > 0 && b.NameColumn == "" {
		b.note("rows of one name are kept apart by %s; --name-column %s joins them", list(slices.Sorted(maps.Keys(b.splitBy))), source.Quote(b.layout.name.header))
	}
}

func looseName(name string) string {
	return strings.TrimSuffix(strings.ToLower(norm.NFKC.String(name)), ".")
}

// joinSpellings makes one track of names that differ only as people type them,
// under the commonest. In the columns time, name and state, as in a scenario,
// only Unicode's spellings of the same letters are one name.
func (b *builder) joinSpellings() {
	size := func(t *track) int { return len(t.points) + len(t.intervals) }
	slices.SortFunc(b.order, func(x, y *track) int { return cmp.Or(cmp.Compare(size(y), size(x)), strings.Compare(y.name, x.name)) })
	spelled := map[string]*track{}
	b.order = slices.DeleteFunc(b.order, func(t *track) bool {
		loose := looseName(t.name)
		usual := spelled[loose]
		switch {
		case usual == nil:
			spelled[loose] = t
			return false
		case t.labels != nil || b.contract && norm.NFC.String(t.name) != norm.NFC.String(usual.name):
			b.note("%s and %s are spelled almost alike, and are kept apart", source.Quote(printable(usual.name)), source.Quote(printable(t.name)))
			return false
		}
		if t.name != usual.name {
			b.note("%s is read as %s", source.Quote(printable(t.name)), source.Quote(printable(usual.name)))
		}
		usual.open, usual.first, usual.last = append(usual.open, t.open...), min(usual.first, t.first), max(usual.last, t.last)
		usual.points, usual.intervals = append(usual.points, t.points...), append(usual.intervals, t.intervals...)
		return true
	})
}

// printable returns a name without the password of a URL, and without characters
// that would steer a terminal.
func printable(name string) string {
	if strings.Contains(name, "@") {
		name = userinfo().ReplaceAllString(name, "://")
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, name)
}
