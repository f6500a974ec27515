package scaffold

import (
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nines/nines/internal/input/source"
)

type metadata struct {
	Name, Namespace string
	Labels          map[string]string
}

// manifest has the keys that we read of a workload, a Service or a list.
type manifest struct {
	Kind     string
	Metadata metadata
	Spec     yaml.Node
	Items    []yaml.Node
}

type workload struct {
	component
	namespace string
	labels    map[string]string
}

// fromKubernetes makes each workload one component, which fails by being scaled to nothing.
func (d *draft) fromKubernetes(documents []document) error {
	var workloads []workload
	var addServices []func() error
	for i := 0; i < len(documents); i++ {
		file, m := documents[i], new(manifest)
		if err := file.decode(file.root, m); err != nil {
			return err
		}
		named := objectName.MatchString(m.Metadata.Name) && (m.Metadata.Namespace == "" || objectName.MatchString(m.Metadata.Namespace))
		switch m.Kind {
		case "List":
			for j := range m.Items {
				if item := &m.Items[j]; item.Kind == yaml.MappingNode {
					documents = append(documents, document{file.path, item})
				}
			}
		case "Deployment", "StatefulSet", "Service":
			if !named {
				return source.Pos{File: file.path, Line: file.root.Line}.Errorf("this %s has no valid name and namespace; render any template first", m.Kind)
			}
			if m.Kind == "Service" {
				addServices = append(addServices, func() error { return d.addKubernetesService(file, m, workloads) })
			} else if err := d.addWorkload(file, m, &workloads); err != nil {
				return err
			}
		case "DaemonSet", "Pod":
			d.remarks = append(d.remarks, fmt.Sprintf("the %s %q, which cannot be scaled", m.Kind, m.Metadata.Name))
		}
	}
	for _, add := range addServices {
		if err := add(); err != nil {
			return err
		}
	}
	d.name = "kubernetes"
	d.addService()
	return nil
}

func (d *draft) addWorkload(file document, m *manifest, workloads *[]workload) error {
	spec := struct {
		Replicas int
		Template struct{ Metadata metadata }
	}{Replicas: 1}
	if err := file.decode(&m.Spec, &spec); err != nil || spec.Replicas < 1 {
		return err
	}
	// The context has no default, lest the faults go to whichever cluster is current.
	kubectl, object := "kubectl --context CONTEXT", strings.ToLower(m.Kind)+"/"+m.Metadata.Name
	if m.Metadata.Namespace != "" {
		kubectl += " -n " + m.Metadata.Namespace
	}
	c := component{name: d.claim(m.Metadata.Name, 1), fault: fmt.Sprintf(` # %s: name the CONTEXT of a test cluster
      kind: command
      host: here
      fail: %s scale %s --replicas 0
      repair: %[2]s scale %[3]s --replicas %[4]d
      check: test "$(%[2]s get %[3]s -o jsonpath='{.status.readyReplicas}')" = %[4]d`, Mark, kubectl, object, spec.Replicas)}
	d.components, *workloads = append(d.components, c), append(*workloads, workload{c, m.Metadata.Namespace, spec.Template.Metadata.Labels})
	return nil
}

// addKubernetesService takes only those that can be reached from outside the cluster.
func (d *draft) addKubernetesService(file document, m *manifest, workloads []workload) error {
	var spec struct {
		Type     string
		Selector map[string]string
		Ports    []struct {
			Port     int
			NodePort int `yaml:"nodePort"`
		}
	}
	if err := file.decode(&m.Spec, &spec); err != nil || spec.Type != "LoadBalancer" && spec.Type != "NodePort" || len(spec.Selector) == 0 || len(spec.Ports) == 0 {
		return err
	}
	s := service{remark: "the address at which this machine reaches it"}
	for _, w := range workloads {
		selected := w.namespace == m.Metadata.Namespace
		for label, value := range spec.Selector {
			selected = selected && w.labels[label] == value
		}
		if selected {
			s.needs = append(s.needs, w.component)
		}
	}
	number := spec.Ports[0].Port
	if spec.Type == "NodePort" && spec.Ports[0].NodePort > 0 {
		number = spec.Ports[0].NodePort
	}
	if s.needs != nil {
		s.name, s.probe = d.claim(m.Metadata.Name+"_service", 0), fmt.Sprintf(`{kind: http, url: "http://%s.example:%d/"}`, m.Metadata.Name, number)
		d.services = append(d.services, s)
	}
	return nil
}
