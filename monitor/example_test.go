package monitor_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nines/nines/monitor"
)

// fileExists is up while a file is there.
type fileExists struct{ path string }

func (p fileExists) Probe(context.Context) error {
	_, err := os.Stat(p.path)
	return err
}

func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	m, err := monitor.New(ctx, monitor.Config{Services: []monitor.Service{
		{Name: "here", Probes: []monitor.Probe{fileExists{"."}}},
		{Name: "gone", Probes: []monitor.Probe{fileExists{"no-such-file"}}},
	}})
	if err != nil {
		log.Println(err)
		return
	}
	defer m.Close()

	seen := m.Observe(ctx)
	for _, timeline := range seen.Services {
		fmt.Println(timeline.Name, "had outages:", timeline.Totals(seen.Window()).Outages)
	}
	// Output:
	// here had outages: 0
	// gone had outages: 1
}
