package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nines/nines/internal/analysis/batch"
	"github.com/nines/nines/internal/analysis/shard"
	"github.com/nines/nines/internal/release"
)

// shardFlags split a study over machines.
type shardFlags struct {
	shard, out, submit string
	shards             int
	cluster            shard.Kubernetes
}

var (
	// splittingFlags are no part of a study, and displayFlags do not bear on its solutions.
	splittingFlags = []string{"shard", "out", "submit", "shards", "image", "volume-claim", "json"}
	displayFlags   = []string{"workers", "csv", "html", "svg", "help"}
)

// addShardFlags lets a study's command, which must have its RunE, run as a shard or submit all of them.
func (c *cli) addShardFlags(cmd *cobra.Command) {
	f, flags, run := &shardFlags{}, cmd.Flags(), cmd.RunE
	flags.StringVar(&f.shard, "shard", "", "solve only shard `i/n` of the study, from 1/n on, for nines merge")
	flags.StringVar(&f.out, "out", "", "the `folder` of the shards")
	flags.StringVar(&f.submit, "submit", "", "run the missing shards on a `cluster`, slurm or kubernetes, and merge them")
	flags.IntVar(&f.shards, "shards", 0, "how many shards --submit splits the study into")
	flags.StringVar(&f.cluster.Image, "image", "", "for kubernetes: an image with nines and sh")
	flags.StringVar(&f.cluster.Claim, "volume-claim", "", "for kubernetes: the claim of the volume that is the working directory here")
	offerValues(cmd, "submit", "slurm", "kubernetes")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *f == (shardFlags{}) && c.merging == "" {
			return run(cmd, args)
		}
		study, err := c.describeStudy(cmd, args)
		if err != nil {
			return err
		}
		runWith := func(records *batch.Records) error {
			cmd.SetContext(batch.WithRecords(cmd.Context(), records))
			return run(cmd, args)
		}
		if c.merging != "" && c.merging != study.Fingerprint {
			return usageError("the model, a setting or the release of nines has changed since the shards were made")
		} else if c.merging != "" {
			return run(cmd, args)
		}
		index, err := f.check()
		if err != nil {
			return err
		}
		if study.Dir, study.Shards = f.out, f.shards; f.submit == "" {
			return c.runShard(study, index, runWith)
		}
		records, err := c.submit(cmd.Context(), f, study)
		if err != nil {
			return err
		}
		return runWith(records)
	}
}

// check returns the shard's number, and sets f.shards from it.
func (f *shardFlags) check() (index int, err error) {
	switch {
	case f.out == "" || (f.shard == "") == (f.submit == "") || (f.submit == "") != (f.shards == 0):
		return 0, usageError("give --out FOLDER with either --shard i/n, or --submit and --shards")
	case f.submit != "" && f.submit != "slurm" && f.submit != "kubernetes":
		return 0, usageError("--submit must be slurm or kubernetes, not %q", f.submit)
	case (f.submit == "kubernetes") != (f.cluster.Image != "") || (f.cluster.Image == "") != (f.cluster.Claim == ""):
		return 0, usageError("--submit kubernetes, --image and --volume-claim go together")
	}
	if index = 1; f.shard != "" {
		first, second, _ := strings.Cut(f.shard, "/")
		index, _ = strconv.Atoi(first) // anything else is out of range
		f.shards, _ = strconv.Atoi(second)
	}
	if index < 1 || index > f.shards || f.shards > shard.MaxShards {
		return 0, usageError("a study has from 1 to %d shards, which are numbered from 1, as in --shard 1/4", shard.MaxShards)
	}
	return index, nil
}

// describeStudy returns a command line without the flags that split it.
func (c *cli) describeStudy(cmd *cobra.Command, args []string) (shard.Study, error) {
	sets, _ := cmd.Flags().GetStringArray("set") // every study has the flag
	scenario, err := c.loadScenario(args[0], sets)
	if err != nil {
		return shard.Study{}, err
	}
	study, hash := shard.Study{Args: []string{cmd.Name()}}, sha256.New()
	fmt.Fprintln(hash, release.Version(), cmd.Name())
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, isList := flag.Value.(pflag.SliceValue); isList {
			values = list.GetSlice()
		}
		for _, value := range values {
			if slices.Contains(splittingFlags, flag.Name) {
				return
			}
			if flag.Changed {
				study.Args = append(study.Args, "--"+flag.Name+"="+value)
			}
			if !slices.Contains(displayFlags, flag.Name) {
				fmt.Fprintf(hash, "%s=%q\n", flag.Name, value)
			}
		}
	})
	for _, path := range slices.Concat(args, c.imported.properties) {
		content, err := os.ReadFile(path)
		if err != nil {
			return study, err
		}
		fmt.Fprintln(hash, sha256.Sum256(content))
	}
	for _, name := range slices.Sorted(maps.Keys(scenario.Files)) {
		fmt.Fprintln(hash, sha256.Sum256(scenario.Files[name]))
	}
	study.Args, study.Fingerprint = slices.Concat(study.Args, []string{"--"}, args), fmt.Sprintf("%x", hash.Sum(nil))
	return study, nil
}

func (c *cli) runShard(study shard.Study, index int, run func(*batch.Records) error) error {
	if err := study.Create(); err != nil {
		return err
	}
	done := study.Has(index)
	if !done {
		records, stdout := &batch.Records{Shard: index, Shards: study.Shards, Solutions: map[batch.Key]batch.Record{}}, c.stdout
		c.stdout = io.Discard
		err := run(records)
		if c.stdout = stdout; err == nil {
			return usageError("this method takes too few solutions to split; run it without --shard")
		} else if !errors.Is(err, batch.ErrShardDone) {
			return err
		}
		if err := study.Save(records); err != nil {
			return err
		}
	}
	document := struct {
		Shard       string `json:"shard"`
		AlreadyDone bool   `json:"already_done"`
	}{study.Path(index), done}
	return c.printSolved(nil, document, func(w io.Writer) {
		fmt.Fprintln(w, map[bool]string{false: "wrote", true: "already done:"}[done], document.Shard)
	})
}

// submit runs the missing shards on a cluster, and collects them all.
func (c *cli) submit(ctx context.Context, f *shardFlags, study shard.Study) (*batch.Records, error) {
	if err := study.Create(); err != nil {
		return nil, err
	}
	_, missing, _, err := study.Collect()
	if err == nil && len(missing) > 0 {
		fmt.Fprintf(c.stderr, "submitting shards %s of %d to %s\n", shard.List(missing), study.Shards, f.submit)
		if f.submit == "slurm" {
			err = study.Slurm(ctx, missing)
		} else {
			err = f.cluster.Run(ctx, study, missing)
		}
	}
	records, collectErr := c.collect(study)
	return records, errors.Join(err, collectErr)
}

func (c *cli) collect(study shard.Study) (*batch.Records, error) {
	records, missing, warnings, err := study.Collect()
	if c.warn(warnings...); err == nil && len(missing) > 0 {
		err = fmt.Errorf("shards %s of %d are missing from %s; run those with --shard, or --submit again", shard.List(missing), study.Shards, study.Dir)
	}
	return records, err
}
