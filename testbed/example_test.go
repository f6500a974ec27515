//go:build unix

package testbed_test

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/nines/nines"
	"github.com/nines/nines/testbed"
)

func TestMain(m *testing.M) {
	testbed.Init()
	os.Exit(m.Run())
}

func Example() {
	system, err := testbed.Start(context.Background())
	if err != nil {
		panic(err)
	}
	defer system.Close()
	scenario, err := nines.Parse("testbed.yaml", system.Scenario(2*time.Second))
	if err != nil {
		panic(err)
	}
	dir, err := os.MkdirTemp("", "run")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	// A verdict takes some 30 seconds.
	result, err := scenario.Run(context.Background(), nines.RunOptions{Dir: dir})
	if err != nil {
		panic(err)
	}
	for _, service := range result.Services {
		fmt.Println(service.Name, "was measured:", service.Observed.Known())
	}
	// Output:
	// site was measured: true
	// shop was measured: true
}
