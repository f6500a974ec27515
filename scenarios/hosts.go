package scenarios

import (
	"reflect"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/remote"
)

type hostNode struct{ *yamlfile.Node }

type countStanza struct {
	Count int `yaml:"count" doc:"Makes this many copies. {i} in a string is the copy's number, from 1."`
}

func (r *reader) readHosts(entries yamlfile.Map[hostNode]) error {
	r.scenario.Hosts = map[string]remote.Host{}
	names := nameSet{}
	for _, entry := range entries {
		if err := names.declare("a host", entry.Name, entry.Pos); err != nil {
			return err
		}
		hosts, counted, err := r.hostCopies(entry.Value.Node)
		if err != nil {
			return err
		}
		if !counted {
			r.scenario.Hosts[entry.Name] = hosts[0]
			continue
		}
		r.hostCounts[entry.Name] = len(hosts)
		for i, host := range hosts {
			name := copyName(entry.Name, i+1)
			if err := names.declare("a copy of the host "+entry.Name, name, entry.Pos); err != nil {
				return err
			}
			r.scenario.Hosts[name] = host
		}
	}
	return nil
}

// hostCopies reads a host, which a count or a list under ssh makes several.
func (r *reader) hostCopies(n *yamlfile.Node) (hosts []remote.Host, counted bool, err error) {
	read := func(n *yamlfile.Node, _ int) (host remote.Host, err error) {
		err = r.DecodeAll(n, &host, &countStanza{})
		return host, err
	}
	count, err := r.count(n.Get("count"))
	if ssh := n.Get("ssh"); count == 0 && ssh != nil {
		count = len(ssh.Items)
	}
	if err != nil {
		return nil, false, err
	}
	if count == 0 {
		host, err := read(n, 0)
		return []remote.Host{host}, false, err
	}
	hosts, err = copies("address", n, "ssh", count, read)
	return hosts, true, err
}

func hostSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return allowList(d.Object(&remote.Host{}, &countStanza{}), "ssh")
}

// allowList lets a key, if the object has it, hold a list with an item for each copy.
func allowList(object *yamlfile.Schema, key string) *yamlfile.Schema {
	if one := object.Properties[key]; one != nil {
		either := yamlfile.AnyOf(one, &yamlfile.Schema{Type: yamlfile.Types{"array"}, Items: one})
		either.Description, one.Description = one.Description, ""
		object.Properties[key] = either
	}
	return object
}

// checkHosts is the tag option "host".
func (r *reader) checkHosts(n *yamlfile.Node, field reflect.Value) error {
	return eachLiteral(field, func(name *string) error {
		if _, known := r.scenario.Hosts[*name]; known {
			return nil
		}
		if count := r.hostCounts[*name]; count > 0 {
			return n.Pos.Errorf("%q is %d hosts; name one, such as %s, or give this stanza count: %d", *name, count, copyName(*name, 1), count)
		}
		if len(r.scenario.Hosts) == 0 {
			return n.Pos.Errorf("unknown host %s; declare it under hosts", source.Quote(*name))
		}
		return yamlfile.Unknown("host", &yamlfile.Node{Pos: n.Pos, Text: *name}, sortedKeys(r.scenario.Hosts))
	})
}

// onOwnHost puts one of the count copies of a fault or probe on its own copy of
// a host that has the same count.
func (r *reader) onOwnHost(n *yamlfile.Node, number, count int) *yamlfile.Node {
	host := n.Get("host")
	if host == nil || r.hostCounts[host.Text] != count {
		return n
	}
	return n.With("host", host.Rewrite(func(name string) string { return copyName(name, number) }))
}
