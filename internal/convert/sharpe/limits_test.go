package sharpe

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/convert/dialect"
)

// To count more terms than a run expands would refuse a valid script.
func FuzzSizes(f *testing.F) {
	f.Add("var r 1+2+3\nmarkov m(r)\na b r\nb c v\nreward default 2*r\nc 0\nend\na 1\nend\nvar v r*r\nexpr cexrt(v;m;r), v\nbind v v\nexpr mean(m;^v)")
	f.Add("markov m\na b 1\nb a 1+1\nend\nmarkov n\na b 2*2\nend\nvar p prob(m,a)\nvar q p+p")
	f.Fuzz(func(t *testing.T, text string) {
		s := script{lines: newLines("f", text)}
		if s.read(); s.err != nil {
			return
		}
		z, r := newSizer(), newRun(dialect.Choice{})
		if z.check(s.statements) != nil {
			return
		}
		if r.execute(s.statements); r.Err == nil {
			require.LessOrEqual(t, z.terms, r.terms)
			require.Equal(t, r.terms > 0, z.terms > 0)
		}
	})
}
