package main

import (
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/scenarios"
)

// addSetFlag gives a command --set, whose values go to loadScenario.
func addSetFlag(cmd *cobra.Command) *[]string {
	return cmd.Flags().StringArray("set", nil, "override a parameter, as `name=value` or model.name=value; may repeat")
}

// importFlags say how to read another tool's model.
type importFlags struct {
	files, properties []string
	time              string
}

// addImportFlags lets a command take a model in several files, and gives it
// --properties and --time. They all go to loadScenario.
func (c *cli) addImportFlags(cmd *cobra.Command) {
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) < 2 || !strings.EqualFold(filepath.Ext(args[0]), ".xml") {
			return cobra.ExactArgs(1)(cmd, args)
		}
		c.imported.files = args[1:]
		return nil
	}
	cmd.Flags().StringArrayVar(&c.imported.properties, "properties", nil, "a `file` of properties for a PRISM model; may repeat")
	cmd.Flags().StringVar(&c.imported.time, "time", "", "the mission `time` of a Galileo or Open-PSA tree; the same as --set mission_time")
}

// loadScenario reads the scenario file that a command was given.
func (c *cli) loadScenario(path string, sets []string) (*scenarios.Scenario, error) {
	defer collectOften(path)()
	if c.imported.time != "" {
		sets = append([]string{"mission_time=" + c.imported.time}, sets...)
	}
	return scenarios.LoadFiles(path, slices.Concat(c.imported.files, c.imported.properties), sets)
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
