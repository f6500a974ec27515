package scenarios

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/injector"
	"github.com/nines/nines/monitor"
)

type valve struct {
	injector.Fault
	Name  string            `yaml:"name,required"`
	Turns int               `yaml:"turns"`
	Wait  time.Duration     `yaml:"wait"`
	Tags  map[string]string `yaml:"tags"`
}

const plumbing = `version: 1
components:
  pipe: {count: 2, mttf: 9h, mttr: 1h, fault: {kind: valve, name: "v{i}", wait: 2s, tags: {a: b}}}
services:
  tap: {up: any(pipe), probe: {kind: gauge}}
`

func TestAProgramsOwnKinds(t *testing.T) {
	own := Reader{
		Faults: map[string]func() injector.Fault{"valve": func() injector.Fault { return &valve{Turns: 3} }},
		Probes: map[string]func() monitor.Probe{"gauge": func() monitor.Probe {
			return monitor.ProbeFunc(func(context.Context) error { return nil })
		}},
	}
	s, err := own.Parse("p.yaml", []byte(plumbing), nil, nil)
	require.NoError(t, err)
	assert.Equal(t, &valve{Name: "v2", Turns: 3, Wait: 2 * time.Second, Tags: map[string]string{"a": "b"}}, s.Components[1].Fault)
	require.NoError(t, s.Services[0].Probes[0].Probe(t.Context()))

	_, err = Parse("p.yaml", []byte(plumbing), nil, nil)
	require.ErrorContains(t, err, `unknown kind of fault "valve"`)
}

func TestAnotherProgramsRunOpensButCannotBeRepaired(t *testing.T) {
	s, err := ParseRun("p.yaml", []byte(plumbing+"  slow: {probe: {kind: gauge, interval: 3s, depth: 1}}\n"), nil, nil)
	require.NoError(t, err)
	assert.Equal(t, 3*time.Second, s.Monitored()[1].Interval())
	assert.False(t, s.Components[0].SelfRepair)
	require.ErrorContains(t, s.Components[0].Fault.Repair(t.Context()), `cannot repair it: its kind "valve" was defined by the program that made the run`)
	_, err = monitor.New(t.Context(), monitor.Config{Services: s.Monitored()})
	require.ErrorContains(t, err, `cannot probe it: its kind "gauge"`)
}
