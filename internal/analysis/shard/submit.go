package shard

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/nines/nines/internal/remote"
)

// script is the shell command that runs the shard whose number a shell expression gives.
func (s Study) script(program, shard string) string {
	words := []string{"exec", remote.Quote(program), remote.Quote(s.Args[0]), fmt.Sprintf(`--shard="%s/%d"`, shard, s.Shards), remote.Quote("--out=" + s.Dir)}
	for _, arg := range s.Args[1:] {
		words = append(words, remote.Quote(arg))
	}
	return strings.Join(words, " ")
}

func call(ctx context.Context, input []byte, program string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(input), &stdout, &stderr
	err := cmd.Run()
	if err != nil {
		err = fmt.Errorf("%s: %w %s", program, err, strings.TrimSpace(stderr.String()))
	}
	return strings.TrimSpace(stdout.String()), err
}

// Slurm runs some shards as a job array, and waits for it. The nodes must see this
// program and the working directory at the same paths.
func (s Study) Slurm(ctx context.Context, shards []int) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	script := "#!/bin/sh\n" + s.script(program, "$SLURM_ARRAY_TASK_ID") + "\n"
	log := filepath.Join(strings.ReplaceAll(s.Dir, "%", "%%"), "%a.log")
	job, err := call(ctx, []byte(script), "sbatch", "--wait", "--parsable", "--job-name=nines", "--array="+List(shards), "--output="+log)
	if ctx.Err() != nil && job != "" {
		return fmt.Errorf("%w; Slurm's job %s goes on", ctx.Err(), job)
	}
	return err
}

// Kubernetes is where an indexed Job runs.
type Kubernetes struct {
	Image string // with nines and sh on its path
	Claim string // the volume that is the working directory here
}

const jobManifest = `{"apiVersion": "batch/v1", "kind": "Job", "metadata": {"generateName": "nines-"},
"spec": {"completionMode": "Indexed", "completions": %[1]d, "parallelism": %[1]d, "ttlSecondsAfterFinished": 86400,
"template": {"spec": {"restartPolicy": "Never",
"containers": [{"name": "nines", "image": %[2]s, "command": ["sh", "-c", %[3]s], "workingDir": %[4]s, "volumeMounts": [{"name": "work", "mountPath": %[4]s}]}],
"volumes": [{"name": "work", "persistentVolumeClaim": {"claimName": %[5]s}}]}}}}`

// Run runs some shards of a study as an indexed Job, in kubectl's current context, and waits for it.
func (k Kubernetes) Run(ctx context.Context, s Study, shards []int) error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	script := fmt.Sprintf(`set -- %s; shift "$JOB_COMPLETION_INDEX"; %s`, strings.Trim(fmt.Sprint(shards), "[]"), s.script("nines", "$1"))
	quote := func(text string) []byte {
		quoted, _ := json.Marshal(text) // a string always can be
		return quoted
	}
	// In a command, Kubernetes expands $(NAME), and takes $$ for $.
	manifest := fmt.Appendf(nil, jobManifest, len(shards), quote(k.Image), quote(strings.ReplaceAll(script, "$", "$$")), quote(dir), quote(k.Claim))
	job, err := call(ctx, manifest, "kubectl", "create", "--output=name", "--filename=-")
	for err == nil {
		var conditions string
		conditions, err = call(ctx, nil, "kubectl", "get", job, `--output=jsonpath={.status.conditions[?(@.status=="True")].type}`)
		if strings.Contains(conditions, "Complete") {
			return nil
		} else if strings.Contains(conditions, "Failed") {
			return fmt.Errorf("%s failed; kubectl logs %[1]s says why", job)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w; %s goes on", ctx.Err(), job)
		case <-time.After(2 * time.Second):
		}
	}
	return err
}
