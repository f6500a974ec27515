package scenarios

import (
	"context"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/internal/faults"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/solver"
)

type faultNode struct{ *yamlfile.Node }

// faults reads the fault of a component, or of each of its count copies. With
// no stanza they are nil.
func (r *reader) faults(component componentStanza, count int) ([]injector.Fault, error) {
	n, err := component.fault()
	switch {
	case err != nil:
		return nil, err
	case n == nil:
		return make([]injector.Fault, max(count, 1)), nil
	case count == 0:
		fault, err := r.fault(component, n)
		return []injector.Fault{fault}, err
	}
	return copies("fault", n, copyKey(n, r.faultKinds), count, func(n *yamlfile.Node, number int) (injector.Fault, error) {
		return r.fault(component, r.onOwnHost(n, number, count))
	})
}

func (r *reader) fault(component componentStanza, n *yamlfile.Node) (injector.Fault, error) {
	fault, err := decodeKind(r, n, "fault", r.faultKinds)
	if other := r.foreignTo(n, err); other != nil {
		repair := n.Get("repair")
		other.self = repair != nil && repair.Text == "self" || component.Node.Get("mttr") == nil && component.Node.Get("ttr") == nil
		return other, nil
	}
	return fault, err
}

// copyKey is the key of a fault's stanza that may list an item for each copy.
func copyKey(fault *yamlfile.Node, kinds map[string]func() injector.Fault) string {
	var stanza injector.Fault
	if kind := fault.Get("kind"); kind != nil && kinds[kind.Text] != nil {
		stanza = kinds[kind.Text]()
	}
	return target.CopyKey(stanza)
}

// fault returns the fault's stanza, with the component's repair: self moved into it.
func (s componentStanza) fault() (*yamlfile.Node, error) {
	self, own := s.Node.Get("repair"), s.Fault.Get("repair")
	switch {
	case self == nil:
		return s.Fault.Node, nil
	case s.Fault.Node == nil:
		return nil, self.Pos.Errorf("repair: self needs a fault to inject")
	case own != nil && own.Text != self.Text:
		return nil, own.Pos.Errorf("the component has repair: self, so its fault cannot have a repair")
	}
	return s.Fault.With("repair", self), nil
}

func faultSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return yamlfile.Union("kind", sortedKeys(faults.Kinds), func(kind string) *yamlfile.Schema {
		return allowList(d.Object(faults.Kinds[kind]()), target.CopyKey(faults.Kinds[kind]()))
	})
}

// Injected returns Components as a run schedules them: with times in seconds,
// accelerated. Those with no Fault are among them, and stay up.
func (s *Scenario) Injected(ctx context.Context) ([]injector.Component, error) {
	solved, err := s.Solver.Components(ctx, solver.Options{Acceleration: solver.Acceleration(s.Experiment.Acceleration)})
	if err != nil {
		return nil, err
	}
	inSeconds := func(d distributions.Distribution) distributions.Distribution {
		if d == nil {
			return nil
		}
		return distributions.Scale(d, s.Model.TimeUnit.Seconds())
	}
	stanzas := make(map[string]injector.Component, len(solved))
	for _, c := range solved {
		stanzas[c.Name] = injector.Component{TTF: inSeconds(c.TTF), TTR: inSeconds(c.TTR)}
	}
	components := make([]injector.Component, len(s.Components))
	for i, c := range s.Components {
		times := stanzas[c.Stanza]
		components[i] = injector.Component{Name: c.Name, Fault: c.Fault, DependsOn: c.DependsOn, TTF: times.TTF, TTR: times.TTR}
	}
	return components, nil
}
