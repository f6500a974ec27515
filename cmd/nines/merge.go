package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/analysis/shard"
)

func init() { register(newMergeCommand) }

func newMergeCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:   "merge FOLDER",
		Short: "Join the shards of a sweep or a sensitivity analysis",
		Long: `Give the result that the study has on one machine, from the shards in a folder.
Run it in the directory that the shards were run in. If some are missing, it names
them and exits with 1.`,
		Example: `  nines sweep model.yaml --vary web_servers=1..100 --shard 1/2 --out shards
  nines sweep model.yaml --vary web_servers=1..100 --shard 2/2 --out shards
  nines merge shards`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			study, err := shard.Open(args[0])
			if err != nil {
				return err
			}
			records, err := c.collect(study)
			if err != nil {
				return err
			}
			merging := &cli{stdin: c.stdin, stdout: c.stdout, stderr: c.stderr, merging: study.Fingerprint}
			again, rest, err := newRoot(merging).Find(study.Args)
			if merging.json = c.json; err != nil || again.Flags().Lookup("shard") == nil || study.Fingerprint == "" {
				return usageError("%s is not a sweep or a sensitivity analysis", args[0])
			}
			if err := again.ParseFlags(rest); err != nil {
				return usageError("%s: %w", args[0], err)
			}
			again.SetContext(batch.WithRecords(cmd.Context(), records))
			if err := cmp.Or(again.ValidateArgs(again.Flags().Args()), applySettings(again)); err != nil {
				return err
			}
			return again.RunE(again, again.Flags().Args())
		},
	}
}
