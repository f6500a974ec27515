package scenarios

import (
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/probes"
	"github.com/nines/nines/monitor"
)

// probeCopies is an item of a service's probes, which a count makes several.
type probeCopies []monitor.Probe

// Monitored returns the services that have probes.
func (s *Scenario) Monitored() []monitor.Service {
	var services []monitor.Service
	for _, service := range s.Services {
		if len(service.Probes) > 0 {
			services = append(services, service.monitored())
		}
	}
	return services
}

func (s Service) monitored() monitor.Service {
	return monitor.Service{Name: s.Name, Probes: s.Probes, AtLeast: s.AtLeast}
}

func (r *reader) probe(n *yamlfile.Node) (monitor.Probe, error) {
	probe, err := decodeKind(r, n, "probe", r.probeKinds)
	if other := r.foreignTo(n, err); other != nil {
		return other, nil
	}
	return probe, err
}

func probeSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("probe", func() *yamlfile.Schema {
		return yamlfile.Union("kind", sortedKeys(probes.Kinds), func(kind string) *yamlfile.Schema {
			return d.Object(probes.Kinds[kind]())
		})
	})
}

func (r *reader) probeCopies(n *yamlfile.Node) (probeCopies, error) {
	count, err := r.count(n.Get("count"))
	if err != nil {
		return nil, err
	}
	if count == 0 {
		probe, err := r.probe(n)
		return probeCopies{probe}, err
	}
	return copies("probe", n.Without("count"), "host", count, func(n *yamlfile.Node, number int) (monitor.Probe, error) {
		return r.probe(r.onOwnHost(n, number, count))
	})
}

func probeCopiesSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return d.Define("counted_probe", func() *yamlfile.Schema {
		return yamlfile.Union("kind", sortedKeys(probes.Kinds), func(kind string) *yamlfile.Schema {
			return allowList(d.Object(probes.Kinds[kind](), &countStanza{}), "host")
		})
	})
}

// addProbes gives a service the probes of its stanza.
func (s serviceStanza) addProbes(service *Service) error {
	if err := atMostOne(s.Node, "probe", "probes"); err != nil {
		return err
	}
	if s.Probe != nil {
		service.Probes = []monitor.Probe{s.Probe}
	}
	for _, item := range s.Probes {
		service.Probes = append(service.Probes, item...)
	}
	if service.AtLeast = s.AtLeast; s.AtLeast > len(service.Probes) {
		return s.Node.Get("atleast").Pos.Errorf("atleast is %d, but the number of probes is %d", s.AtLeast, len(service.Probes))
	}
	if len(service.Probes) > 0 {
		if err := service.monitored().Validate(); err != nil {
			return service.Pos.Errorf("the service %q: %w", service.Name, err)
		}
	}
	return nil
}

// guards reads a mapping of names to probes.
func (r *reader) guards(n *yamlfile.Node) ([]monitor.Service, error) {
	var entries yamlfile.Map[monitor.Probe]
	if err := r.Decode(n, &entries); err != nil {
		return nil, err
	}
	// A guard is watched beside the services, so it cannot have one's name.
	return declareEach(r.owners, "a guard", entries, func(entry yamlfile.Entry[monitor.Probe]) (monitor.Service, error) {
		guard := monitor.Service{Name: entry.Name, Probes: []monitor.Probe{entry.Value}}
		if err := guard.Validate(); err != nil {
			return guard, entry.Pos.Errorf("the guard %q: %w", entry.Name, err)
		}
		return guard, nil
	})
}
