package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/figure"
	"github.com/nines/nines/scenarios"
)

func init() { register(newCheckCommand) }

func newCheckCommand(c *cli) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Check a scenario file, touching no host",
		Long: `Read a scenario file, resolve every name in it and work out its parameters.
A mistake is reported with its line and column, and the exit code is 2.`,
		Example: `  nines check ssh.yaml
  nines check model.yaml --set web_mttf=500h`,
	}
	c.addImportFlags(cmd)
	sets := addSetFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		scenario, err := c.loadScenario(args[0], *sets)
		if err != nil {
			return err
		}
		summary, err := scenario.Check(cmd.Context())
		if err != nil {
			return err
		}
		c.warn(summary.Warnings...)
		if c.json {
			return c.printJSON(summary)
		}
		fmt.Fprintf(c.stdout, "%s is valid: %s.\n", args[0], contents(summary))
		return nil
	}
	return cmd
}

// contents says what a file holds, such as "2 hosts, 1 service".
func contents(s scenarios.Summary) string {
	var parts []string
	for _, part := range []struct {
		count int
		noun  string
	}{
		{s.Hosts, "host"}, {s.Components, "component"}, {s.Faults, "fault"}, {s.Services, "service"}, {s.Probes, "probe"},
		{s.Models, "model"}, {s.Measures, "measure"}, {s.Requirements, "requirement"},
	} {
		if part.count > 0 {
			parts = append(parts, figure.Count(part.count, part.noun))
		}
	}
	if parts == nil {
		return "there is nothing in it to solve or run"
	}
	return strings.Join(parts, ", ")
}
