// This program tests a model with its own fault and probe. Its "system" is a lamp
// that needs only one of two files, where the model says that it needs both.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/nines/nines"
	"github.com/nines/nines/injector"
	"github.com/nines/nines/monitor"
)

const scenario = `version: 1
components: {cell: {count: 2, mttf: 200ms, mttr: 100ms, fault: {kind: file, path: "cell{i}"}}}
services: {lamp: {up: all(cell), probe: {kind: lamp, interval: 5ms}}}
experiment: {duration: 6s}`

type file struct {
	Path string `yaml:"path"`
}

func (f *file) Fail(context.Context) error   { return os.Remove(f.Path) }
func (f *file) Repair(context.Context) error { return os.WriteFile(f.Path, nil, 0o600) }
func (f *file) Check(context.Context) error  { _, err := os.Stat(f.Path); return err }

type lamp struct {
	monitor.Timing `yaml:",inline"`
}

func (*lamp) Probe(ctx context.Context) error {
	if (&file{"cell1"}).Check(ctx) == nil {
		return nil
	}
	return (&file{"cell2"}).Check(ctx)
}

func main() {
	must(os.WriteFile("cell1", nil, 0o600))
	must(os.WriteFile("cell2", nil, 0o600))
	s, err := nines.Kinds{
		Faults: map[string]func() injector.Fault{"file": func() injector.Fault { return new(file) }},
		Probes: map[string]func() monitor.Probe{"lamp": func() monitor.Probe { return new(lamp) }},
	}.Parse("lamp.yaml", []byte(scenario))
	must(err)
	result, err := s.Run(context.Background(), nines.RunOptions{Dir: "lamp-run"})
	must(err)
	fmt.Println(result.Verdict, "-", result.Services[0].Reason)
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
