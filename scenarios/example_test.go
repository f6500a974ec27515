package scenarios_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/nines/nines/monitor"
	"github.com/nines/nines/scenarios"
)

// fileProbe is up while a file is there.
type fileProbe struct {
	Path           string `yaml:"path,required"`
	monitor.Timing `yaml:",inline"`
}

func (p *fileProbe) Probe(context.Context) error {
	_, err := os.Stat(p.Path)
	return err
}

func ExampleReader() {
	reader := scenarios.Reader{Probes: map[string]func() monitor.Probe{
		"file": func() monitor.Probe { return new(fileProbe) },
	}}
	scenario, err := reader.Parse("share.yaml", []byte(`
version: 1
components:
  nfs: {mttf: 1000h, mttr: 1h}
services:
  share:
    up: nfs
    probe: {kind: file, path: /mnt/share/ok, interval: 2s}
`), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	share := scenario.Monitored()[0]
	fmt.Println(share.Name, share.Probes[0].(*fileProbe).Path, share.Interval())
	// Output: share /mnt/share/ok 2s
}
