package convert_test

import (
	"io"
	"strings"
	"testing"

	"github.com/nines/nines/internal/convert/dot"
	"github.com/nines/nines/internal/convert/flat"
	"github.com/nines/nines/internal/convert/pnml"
	"github.com/nines/nines/internal/convert/prism"
	"github.com/nines/nines/internal/convert/yamlout"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
)

type futureBody struct{}

func (futureBody) Type() string { return "future" }
func (futureBody) HasUp() bool  { return false }

func TestAnUnknownModelTypeIsAnErrorInEveryFormat(t *testing.T) {
	text := "version: 1\nmodels:\n  m: {type: ctmc, transitions: {a -> b: 1, b -> a: 2}, up: [a]}\n"
	h := verify.Must(scenarios.Parse("s.yaml", []byte(text), nil, nil)).Solver
	h.File().Models[0].Body = futureBody{}
	m, lifted := h.File().Models[0], &flat.Model{Name: "m", Body: futureBody{}}
	_, liftErr := flat.Lift(t.Context(), h, m, solver.Options{})
	_, pnmlErr := pnml.Write(io.Discard, lifted)
	_, prismErr := prism.New(t.Context(), h, lifted, solver.Options{})
	for format, err := range map[string]error{
		"yaml": yamlout.Write(io.Discard, h, nil, ""), "dot": dot.Write(io.Discard, []model.Model{m}),
		"flat": liftErr, "pnml": pnmlErr, "prism": prismErr,
	} {
		if err == nil || !strings.Contains(err.Error(), "future") {
			t.Errorf("%s: got %v, want an error that names the type", format, err)
		}
	}
}
