package scaffold

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/source"
)

// composeService has the keys that say what can fail, and how to reach it.
type composeService struct {
	Profiles    []string
	Scale       string
	Deploy      struct{ Replicas string }
	DependsOn   yaml.Node `yaml:"depends_on"`
	Links       []string
	Ports       []yaml.Node
	Healthcheck struct{ Test yaml.Node }

	// These add up over the files.
	needs []string
	ports []port
}

// port is one that the host publishes.
type port struct{ address, target string }

// interpolate fills in ${NAME} and ${NAME:-default}. It is used only for names and numbers.
func interpolate(text string) string {
	return os.Expand(text, func(inner string) string {
		name, fallback, _ := strings.Cut(strings.Replace(inner, ":-", "-", 1), "-")
		name, _, _ = strings.Cut(strings.Replace(name, ":?", "?", 1), "?")
		return cmp.Or(os.Getenv(name), fallback)
	})
}

var notInProjectName = regexp.MustCompile(`^[^a-z0-9]+|[^a-z0-9_-]`)

func (d *draft) fromCompose(files []document) error {
	services, finishing, project := map[string]*composeService{}, map[string]bool{}, ""
	for _, file := range files {
		var top struct {
			Name     string
			Include  yaml.Node
			Services map[string]yaml.Node
		}
		if err := file.decode(file.root, &top); err != nil {
			return err
		}
		if project = cmp.Or(interpolate(top.Name), project); !top.Include.IsZero() {
			d.remarks = append(d.remarks, "the files under include; for them, give --from what `docker compose config` prints")
		}
		for name, node := range top.Services {
			if !objectName.MatchString(name) {
				return source.Pos{File: file.path, Line: node.Line}.Errorf("%s is not the name of a service", source.Quote(name))
			}
			services[name] = cmp.Or(services[name], new(composeService))
			if err := services[name].read(file, &node, finishing); err != nil {
				return err
			}
		}
	}
	folder, _ := filepath.Abs(filepath.Dir(files[0].path))
	d.name = notInProjectName.ReplaceAllString(strings.ToLower(cmp.Or(os.Getenv("COMPOSE_PROJECT_NAME"), project, filepath.Base(folder))), "")
	components := map[string]component{}
	for _, name := range slices.Sorted(maps.Keys(services)) {
		s := services[name]
		count, err := strconv.Atoi(cmp.Or(interpolate(cmp.Or(s.Deploy.Replicas, s.Scale)), "1"))
		switch {
		case err != nil:
			return source.Pos{File: files[0].path}.Errorf("the replicas of %s are not a whole number", name)
		case len(s.Profiles) > 0 || count < 1:
			d.remarks = append(d.remarks, name+", which does not start by default")
		case finishing[name]:
			d.remarks = append(d.remarks, name+", which runs once and ends")
		default:
			which := fmt.Sprintf("service: %q, project: %q", name, d.name)
			if count > 1 {
				which = fmt.Sprintf(`container: "%s-%s-{i}"`, d.name, name)
			}
			components[name] = component{d.claim(name, count), " {kind: container, host: here, " + which + ", mode: kill}", count}
			d.components = append(d.components, components[name])
		}
	}
	d.addComposeServices(services, components)
	return nil
}

// read adds a file's keys to those that earlier files gave.
func (s *composeService) read(file document, node *yaml.Node, finishing map[string]bool) error {
	s.DependsOn, s.Links, s.Ports = yaml.Node{}, nil, nil
	if err := file.decode(node, s); err != nil {
		return err
	}
	var listed []string
	var conditions map[string]struct{ Condition string }
	if !s.DependsOn.IsZero() && s.DependsOn.Decode(&listed) != nil {
		if err := file.decode(&s.DependsOn, &conditions); err != nil {
			return err
		}
	}
	for name, c := range conditions {
		listed, finishing[name] = append(listed, name), finishing[name] || c.Condition == "service_completed_successfully"
	}
	for _, link := range s.Links {
		name, _, _ := strings.Cut(link, ":")
		listed = append(listed, name)
	}
	s.needs = append(s.needs, slices.Sorted(slices.Values(listed))...)
	for i := range s.Ports {
		if p, published := portOf(&s.Ports[i]); published {
			s.ports = append(s.ports, p)
		}
	}
	return nil
}

var shortPort = regexp.MustCompile(`^(?:\[?([0-9a-fA-F.:]*?)\]?:)?(\d+)(?:-\d+)?:(\d+)(?:-\d+)?(?:/(\w+))?$`)

// portOf returns the first of a range. A port that is UDP, or that the host chooses, is not published.
func portOf(n *yaml.Node) (_ port, published bool) {
	var long struct {
		HostIP                      string `yaml:"host_ip"`
		Published, Target, Protocol string
	}
	if parts := shortPort.FindStringSubmatch(interpolate(n.Value)); parts != nil {
		long.HostIP, long.Published, long.Target, long.Protocol = parts[1], parts[2], parts[3], parts[4]
	} else if n.Decode(&long) != nil {
		return port{}, false
	}
	first, _, _ := strings.Cut(interpolate(long.Published), "-")
	host := net.ParseIP(long.HostIP)
	if host == nil || host.IsUnspecified() {
		host = net.IPv4(127, 0, 0, 1)
	}
	number, _ := strconv.ParseUint(first, 10, 16)
	return port{net.JoinHostPort(host.String(), first), long.Target}, number > 0 && long.Protocol != "udp"
}

// addComposeServices probes each service that publishes a port. It is taken to need
// all that it depends on.
func (d *draft) addComposeServices(services map[string]*composeService, components map[string]component) {
	for _, name := range slices.Sorted(maps.Keys(components)) {
		if len(services[name].ports) == 0 {
			continue
		}
		s := service{name: d.claim(name+"_service", 0)}
		s.probe, s.remark = services[name].probe()
		for queue, i := []string{name}, 0; i < len(queue); i++ {
			c, runs := components[queue[i]]
			if !runs {
				continue
			}
			s.needs = append(s.needs, c)
			for _, next := range services[queue[i]].needs {
				if !slices.Contains(queue, next) {
					queue = append(queue, next)
				}
			}
		}
		d.services = append(d.services, s)
	}
	d.addService()
}

var (
	localURL  = regexp.MustCompile(`http://(?:localhost|127\.0\.0\.1|0\.0\.0\.0)(?::(\d+))?(/[\w./-]*)?`)
	httpPorts = []string{"80", "3000", "5000", "8000", "8080"}
)

// probe prefers the page that the health check asks for.
func (s *composeService) probe() (stanza, remark string) {
	const check = "a request that users make, and that needs all that they need"
	test := s.Healthcheck.Test.Value
	for _, word := range s.Healthcheck.Test.Content {
		test += " " + word.Value
	}
	if parts := localURL.FindStringSubmatch(test); parts != nil {
		if i := slices.IndexFunc(s.ports, func(p port) bool { return p.target == cmp.Or(parts[1], "80") }); i >= 0 {
			return fmt.Sprintf(`{kind: http, url: "http://%s%s"}`, s.ports[i].address, cmp.Or(parts[2], "/")), check
		}
	}
	if i := slices.IndexFunc(s.ports, func(p port) bool { return slices.Contains(httpPorts, p.target) }); i >= 0 {
		return fmt.Sprintf(`{kind: http, url: "http://%s/"}`, s.ports[i].address), check
	}
	return fmt.Sprintf(`{kind: tcp, address: %q}`, s.ports[0].address), "a connection shows little; use http, grpc, redis or postgres if one fits"
}
