// Package pressure is the fault that starves a control group of processor time,
// memory or disk bandwidth.
package pressure

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/input/quantity"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza lowers the limits of a unit's or a container's control group.
type Stanza struct {
	target.Unopened
	Host      string        `yaml:"host,required,host" doc:"where the control group is"`
	Unit      secret.Text   `yaml:"unit" doc:"the systemd unit to starve"`
	Container secret.Text   `yaml:"container" doc:"or the container"`
	Engine    string        `yaml:"engine" enum:"docker,podman" doc:"for container; docker by default"`
	Cgroup    secret.Text   `yaml:"cgroup" doc:"or the control group, as a path under /sys/fs/cgroup"`
	CPU       float64       `yaml:"cpu" doc:"the cores that it is left, such as 0.05"`
	Memory    string        `yaml:"memory" doc:"the memory above which it is reclaimed from and slowed, such as 64MB"`
	IO        string        `yaml:"io" doc:"what it may read, and write, each second on each disk, such as 1MB"`
	Timeout   time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// The kernel's least quota is a hundredth of its usual period, in microseconds.
const period, minCPU, maxCPU = 100_000, 0.01, 10_000

// Validate reports keys that cannot work.
func (s *Stanza) Validate() error {
	named := slices.DeleteFunc([]secret.Text{s.Unit, s.Container, s.Cgroup}, secret.Text.IsZero)
	switch {
	case len(named) != 1:
		return errors.New("a pressure fault needs one of unit, container and cgroup")
	case s.CPU == 0 && s.Memory == "" && s.IO == "":
		return errors.New("a pressure fault needs cpu, memory or io")
	case s.CPU != 0 && !(s.CPU >= minCPU && s.CPU <= maxCPU):
		return errors.New("cpu is a number of cores, from 0.01")
	}
	for key, amount := range map[string]string{"memory": s.Memory, "io": s.IO} {
		if _, err := quantity.Bytes(cmp.Or(amount, "1KB")); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return target.ValidateKeys(s.Timeout, named...)
}

//go:embed pressure.sh
var functions string

// Open implements target.Spec.
func (s *Stanza) Open(site target.Site) (target.Target, error) {
	var files, limits, words []string
	if s.CPU > 0 {
		files, words = append(files, "cpu.max"), append(words, fmt.Sprintf("%g cores", s.CPU))
		limits = append(limits, fmt.Sprintf(`echo %.0f %d >"$nines_group/cpu.max"`, s.CPU*period, period))
	}
	if bytes, err := quantity.Bytes(s.IO); err == nil {
		files, words = append(files, "io.max"), append(words, s.IO+" a second on each disk")
		limits = append(limits, fmt.Sprintf("nines_limit_disks %d", bytes))
	}
	if bytes, err := quantity.Bytes(s.Memory); err == nil {
		files, words = append(files, "memory.high"), append(words, s.Memory+" of memory")
		limits = append(limits, fmt.Sprintf(`echo %d >"$nines_group/memory.high"`, bytes))
	}
	return shell.New(site, "pressure", s.Host, s.Timeout, func(expand shell.Expand) shell.Commands {
		name, locate := s.group(expand)
		return shell.Commands{
			Summary: fmt.Sprintf("leave %s %s", name, strings.Join(words, " and ")), Subject: name, Functions: functions, Idempotent: true,
			Preflight: fmt.Sprintf("nines_path=$(%s) && nines_group_ready %s", locate, strings.Join(files, " ")),
			Fail:      "nines_find_group && " + strings.Join(limits, " && "), Repair: "nines_restore_limits", Check: "nines_has_its_limits",
		}
	})
}

// group names the control group, and gives a command that prints its path.
func (s *Stanza) group(expand shell.Expand) (name, locate string) {
	switch unit, container, path := remote.Quote(expand(s.Unit)), remote.Quote(expand(s.Container)), remote.Quote(expand(s.Cgroup)); {
	case !s.Unit.IsZero():
		return "the unit " + unit, "systemctl show --property=ControlGroup --value -- " + unit
	case !s.Container.IsZero():
		return "the container " + container, fmt.Sprintf("nines_container_group %s %s", cmp.Or(s.Engine, "docker"), container)
	default:
		return "the control group " + path, `printf '%s\n' ` + path
	}
}
