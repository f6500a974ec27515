package main

import (
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/nines/nines/scenarios"
)

// addSetFlag gives a command --set, whose values go to loadScenario.
func addSetFlag(cmd *cobra.Command) *[]string {
	return cmd.Flags().StringArray("set", nil, "override a parameter, as `name=value` or model.name=value; may repeat")
}

// loadScenario reads the scenario file that a command was given.
func (c *cli) loadScenario(path string, sets []string) (*scenarios.Scenario, error) {
	defer collectOften(path)()
	return scenarios.Load(path, sets)
}

// collectOften trades time for memory while a huge file is read, until restore is
// called. The heap would otherwise grow to twice the size of the file's tree.
func collectOften(path string) (restore func()) {
	const hugeFile, growthPercent = 2 << 20, 30
	if info, err := os.Stat(path); err != nil || info.Size() < hugeFile {
		return func() {}
	}
	usual := debug.SetGCPercent(growthPercent)
	return func() { debug.SetGCPercent(usual) }
}
