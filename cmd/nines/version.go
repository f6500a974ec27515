package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/release"
)

func init() { register(newVersionCommand) }

func newVersionCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  nines version",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			platform := runtime.GOOS + "/" + runtime.GOARCH
			if c.json {
				return c.printJSON(struct {
					Version  string `json:"version"`
					Go       string `json:"go"`
					Platform string `json:"platform"`
				}{release.Version(), runtime.Version(), platform})
			}
			fmt.Fprintln(c.stdout, "nines", release.Version(), runtime.Version(), platform)
			return nil
		},
	}
}
