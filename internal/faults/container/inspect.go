package container

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// container is what the engine says of one.
type container struct {
	ID          string
	AutoRemove  bool
	NetworkMode string
	Restart     struct {
		Name              string
		MaximumRetryCount int
	}
	SwarmTask string
	networks  []network
	// own says that nines, or its connection, runs inside it.
	own bool
}

type network struct {
	Name     string
	Endpoint struct {
		Aliases, Links []string
		DriverOpts     map[string]string
		IPAMConfig     struct{ IPv4Address, IPv6Address string }
	}
}

// description leaves out the container's environment, which may hold secrets.
const description = `{"ID":{{json .ID}},"AutoRemove":{{json .HostConfig.AutoRemove}},"NetworkMode":{{json .HostConfig.NetworkMode}},` +
	`"Restart":{{json .HostConfig.RestartPolicy}},"SwarmTask":"{{with index .Config.Labels "com.docker.swarm.task.id"}}{{.}}{{end}}"}` + "\n" +
	`{{range $name, $endpoint := .NetworkSettings.Networks}}{"Name":{{json $name}},"Endpoint":{{json $endpoint}}}` + "\n{{end}}"

func (t *containerTarget) find(ctx context.Context) (found container, err error) {
	name, err := t.name(ctx)
	if err != nil {
		return found, err
	}
	output, err := t.Read(ctx, fmt.Sprintf("nines_need %s\n%[1]s container inspect --format %s -- %s", t.engine, remote.Quote(description), remote.Quote(name)))
	if err != nil {
		return found, fmt.Errorf("it is not ready %w", err)
	}
	for line := range strings.Lines(output) {
		switch {
		case strings.HasPrefix(line, `{"ID"`):
			err = json.Unmarshal([]byte(line), &found)
		case strings.HasPrefix(line, `{"Name"`):
			found.networks = append(found.networks, network{})
			err = json.Unmarshal([]byte(line), &found.networks[len(found.networks)-1])
		}
		if err != nil {
			break
		}
	}
	if err != nil || !fullID.MatchString(found.ID) {
		return found, fmt.Errorf("%s's description of the container cannot be read", t.engine)
	}
	// An engine mounts a container's own hostname file from a folder named by its ID.
	surroundings, err := t.Read(ctx, `cat /proc/self/cgroup; while read -r _ _ _ from to _; do [ "$to" != /etc/hostname ] || echo "$from"; done </proc/self/mountinfo; :`)
	found.own = strings.Contains(surroundings, found.ID)
	return found, err
}

var (
	fullID    = regexp.MustCompile(`^[0-9a-f]{64}$`)
	plainWord = regexp.MustCompile(`^\w[\w.:-]*$`)
)

// name returns the container's, or that of a Compose service's only one.
func (t *containerTarget) name(ctx context.Context) (string, error) {
	texts := secret.Resolver{Redactor: t.Site.Redactor}
	if t.spec.Service.IsZero() {
		return texts.Value(t.spec.Container), texts.Err
	}
	const label = "com.docker.compose."
	list := fmt.Sprintf("nines_need %s\n%[1]s ps --all --format 'name {{.Names}}' --filter %s", t.engine, remote.Quote("label="+label+"service="+texts.Value(t.spec.Service)))
	if !t.spec.Project.IsZero() {
		list += " --filter " + remote.Quote("label="+label+"project="+texts.Value(t.spec.Project))
	}
	output, err := t.Read(ctx, list)
	if err != nil {
		return "", fmt.Errorf("it is not ready %w", err)
	}
	var names []string
	for line := range strings.Lines(output) {
		if name, found := strings.CutPrefix(strings.TrimSpace(line), "name "); found {
			names = append(names, name)
		}
	}
	switch slices.Sort(names); len(names) {
	case 0:
		return "", fmt.Errorf("no container on host %s belongs to the Compose service %s", t.spec.Host, t.spec.Service)
	case 1:
		return names[0], nil
	}
	return "", fmt.Errorf("the Compose service %s has %d containers (%s): give project, or name one with container", t.spec.Service, len(names), strings.Join(names, ", "))
}

// connections are each network's name and the flags that connect to it as before.
func (c container) connections() (words []string) {
	for _, n := range c.networks {
		word := n.Name
		for _, alias := range n.Endpoint.Aliases {
			word += ",--alias=" + alias
		}
		if address := n.Endpoint.IPAMConfig.IPv4Address; address != "" {
			word += ",--ip=" + address
		}
		if address := n.Endpoint.IPAMConfig.IPv6Address; address != "" {
			word += ",--ip6=" + address
		}
		words = append(words, word)
	}
	return words
}

// admit refuses a fault that could not be undone, or that nothing would heal.
func (t *containerTarget) admit(c container) error {
	ends, policy := t.mode == "stop" || t.mode == "kill", cmp.Or(c.Restart.Name, "no")
	switch {
	case c.own:
		return errors.New("refusing the container: nines or its connection runs inside it")
	case ends && c.AutoRemove:
		return errors.New("the container was started with --rm, so stopping it would delete it: use mode: pause")
	case ends && c.SwarmTask != "":
		return errors.New("the container is a task of Swarm, which would replace it: use mode: pause")
	case t.Site.Self && policy == "no":
		return errors.New("the container has no restart policy, so nothing would start it again: leave out repair: self")
	case t.Site.Self && c.Restart.MaximumRetryCount > 0:
		return fmt.Errorf("the container's restart policy gives up after %d restarts: lift that limit, or leave out repair: self", c.Restart.MaximumRetryCount)
	case t.mode != "disconnect":
		return nil
	case t.engine == "podman":
		return errors.New("mode: disconnect is only for Docker, since Podman does not say which addresses were fixed: use mode: pause, or a network fault")
	case len(c.networks) == 0 || c.NetworkMode == "host" || c.NetworkMode == "none":
		return fmt.Errorf("the container has no network of its own to leave (its network mode is %s)", c.NetworkMode)
	}
	for _, n := range c.networks {
		odd := func(word string) bool { return !plainWord.MatchString(word) }
		if len(n.Endpoint.Links)+len(n.Endpoint.DriverOpts) > 0 || odd(n.Name) || slices.ContainsFunc(n.Endpoint.Aliases, odd) {
			return fmt.Errorf("its links, driver options or names on the network %s could not be restored: use mode: pause", n.Name)
		}
	}
	return nil
}
