package prism

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestExpressionsKeepPRISMsTypesApart(t *testing.T) {
	names := translator{names: map[string]term{"p": {"p", whole}, "x": {"x", fractional}, "S": {"S", truth}}}
	for text, want := range map[string]term{
		"p and not S":     {"((p!=0) & (!S))", truth},
		"S + (p == 2)":    {"((S?1:0)+((p=2)?1:0))", whole},
		"p * p":           {"((1.0*p)*p)", fractional},
		"2 ^ -p":          {"pow(2.0, (-p))", fractional},
		"p / 2":           {"(p/2)", fractional},
		"1e6 + p":         {"(1e+06+p)", fractional},
		"floor(x + 1)":    {"floor(x+1)", whole},
		"when(p, 1, x)":   {"((p!=0) ? 1 : x)", fractional},
		"min(abs(p - 1))": {"max((p-1), -(p-1))", whole},
		"max(sqrt(p), 1)": {"max(pow((1.0*p), 0.5), 1)", fractional},
	} {
		assert.Equal(t, want, names.term(verify.Must(expr.Parse(text, source.Pos{}))), text)
	}
}
