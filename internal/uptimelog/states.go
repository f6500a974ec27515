package uptimelog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

// meaning is what a value of the state column says.
type meaning struct {
	state history.State
	// fault marks the start or end of one fault, of which several may overlap.
	fault bool
	// plain marks a word that can only be a state, never an incident's status.
	plain bool
	// pending marks a failed check that is being retried, perhaps at another pace.
	pending bool
}

// fold makes spellings of a word equal: "Start Time", "start_time" and "startTime".
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(text))
}

// foldValue is fold for a value, which may be a number or a symbol.
func foldValue(text string) string {
	if value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil {
		return strings.ToLower(strconv.FormatFloat(value, 'f', -1, 64))
	}
	if word := fold(text); word != "" {
		return word
	}
	return text
}

func among(word, words string) bool { return slices.Contains(strings.Fields(words), word) }

func (o Options) ownWords() (map[string]meaning, error) {
	words := map[string]meaning{}
	for state, values := range [][]string{history.Unknown: o.Unknown, history.Up: o.Up, history.Down: o.Down} {
		for _, value := range values {
			word, m := foldValue(strings.TrimSpace(value)), meaning{state: history.State(state), plain: true}
			if earlier, ok := words[word]; ok && earlier != m {
				return nil, flagError("--"+m.state.String(), "%s is also given as --%s", source.Quote(value), earlier.state)
			}
			words[word] = m
		}
	}
	return words, nil
}

// dialect is how a column's numbers and truth values are meant.
type dialect int

const (
	oneIsUp dialect = iota
	oneIsDown
	// httpCodes is oneIsUp, and also takes the status of a response.
	httpCodes
	kumaCodes
)

func usualMeaning(word string, d dialect) (m meaning, ok bool) {
	code, _ := strconv.Atoi(word)
	yes := among(word, "1 true yes t y")
	switch {
	case among(word, "up online operational available healthy"):
		return meaning{state: history.Up, plain: true}, true
	case among(word, "down offline unavailable unhealthy outage majoroutage"):
		return meaning{state: history.Down, plain: true}, true
	case word == "" || word == "-" || among(word, "unknown nan na null none nodata paused"):
		return meaning{}, true
	case among(word, "ok success successful succeeded pass passed passing running alive reachable on recovered restored repair repaired"):
		return meaning{state: history.Up}, true
	case among(word, "fail failed failing failure error critical timeout dead unreachable off"):
		return meaning{state: history.Down}, true
	case among(word, "faultstart outagestart incidentstart downstart firing triggered opened problem"):
		return meaning{state: history.Down, fault: true}, true
	case among(word, "faultend outageend incidentend downend resolved closed"):
		return meaning{state: history.Up, fault: true}, true
	case yes || among(word, "0 false no f n"):
		if yes == (d == oneIsDown) {
			return meaning{state: history.Down}, true
		}
		return meaning{state: history.Up}, true
	case d == kumaCodes && among(word, "2 pending"):
		return meaning{state: history.Down, pending: true}, true
	case d == httpCodes && code >= 400 && code < 600:
		return meaning{state: history.Down}, true
	case d == kumaCodes && among(word, "3 maintenance"):
		return meaning{}, true
	case d == httpCodes && code >= 200 && code < 400:
		return meaning{state: history.Up}, true
	}
	return meaning{}, false
}

// vocabulary reads the values of one state column.
type vocabulary struct {
	own     map[string]meaning
	met     map[string]bool // of own
	dialect dialect
	seen    map[string]meaning
}

func (r *reader) vocabulary(d dialect) *vocabulary {
	// Who says what 0 or 1 means, means the opposite of the other.
	says := func(state history.State, words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return r.words[word].state == state })
	}
	switch {
	case says(history.Up, "0", "false") || says(history.Down, "1", "true"):
		d = oneIsDown
	case d == oneIsDown && (says(history.Up, "1", "true") || says(history.Down, "0", "false")):
		d = oneIsUp
	}
	return &vocabulary{r.words, r.wordsMet, d, map[string]meaning{}}
}

func (v *vocabulary) read(text string) (meaning, error) {
	const maxRemembered = 1000
	if m, ok := v.seen[text]; ok {
		return m, nil
	}
	word := foldValue(text)
	m, ok := v.own[word]
	if ok {
		v.met[word] = true
	} else if m, ok = usualMeaning(word, v.dialect); !ok {
		return m, fmt.Errorf("%s is not a known state; say what it means with --up, --down or --unknown", source.Quote(text))
	}
	if len(v.seen) < maxRemembered {
		v.seen[strings.Clone(text)] = m
	}
	return m, nil
}
