package main

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

const shardedModel = `version: 1
parameters:
  life: {dist: uniform, min: 5, max: 20}
  repair: {dist: uniform, min: 1, max: 2}
models:
  m:
    type: spn
    places: {ok: 2, broken: 0}
    transitions:
      fail: {in: ok, out: broken, delay: life, servers: infinite}
      mend: {in: broken, out: ok, delay: repair}
    up: ok > 0
`

const shardedSweep = "sweep m.yaml --vary life=-1,5,6,7 --vary repair=1,2 --solver simulation --precision 0.2"

func inShardFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("m.yaml", []byte(shardedModel), 0o600))
}

func runLine(t *testing.T, line string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	code = execute(t.Context(), strings.Fields(line), strings.NewReader(""), &out, &errs)
	return code, out.String(), errs.String()
}

func TestMergedShardsGiveTheResultOfOneMachine(t *testing.T) {
	inShardFolder(t)
	for i, study := range []string{
		shardedSweep, "sensitivity m.yaml --method uncertainty --samples 200",
		"sensitivity m.yaml --method factorial --solver simulation --precision 0.3 --replications 3",
	} {
		for shard := 1; shard <= 3; shard++ {
			code, _, stderr := runLine(t, fmt.Sprintf("%s --shard %d/3 --out s%d", study, shard, i))
			require.Zero(t, code, stderr)
		}
		wantCode, want, _ := runLine(t, study+" --json")
		code, got, stderr := runLine(t, fmt.Sprintf("merge s%d --json", i))
		require.NotEmpty(t, want)
		require.Equal(t, want, got, stderr)
		require.Equal(t, wantCode, code)
	}

	require.NoError(t, os.WriteFile("s0/2-of-3.shard", verify.Must(os.ReadFile("s0/1-of-3.shard")), 0o600))
	require.NoError(t, os.Truncate("s0/3-of-3.shard", 100))
	code, _, stderr := runLine(t, "merge s0")
	require.Equal(t, exitFailed, code)
	verify.Text(t, stderr, "repeats shard 1", "damaged", "shards 2-3 of 3 are missing")
	_, stdout, _ := runLine(t, shardedSweep+" --shard 1/3 --out s0")
	verify.Text(t, stdout, "already done")

	require.NoError(t, os.WriteFile("m.yaml", []byte(strings.Replace(shardedModel, "ok: 2", "ok: 3", 1)), 0o600))
	for line, want := range map[string]string{
		"merge s1": "has changed", shardedSweep + " --shard 2/3 --out s0": "another study", shardedSweep + " --shard 0/3 --out x": "numbered from 1",
		"merge .": "not a folder of shards",
	} {
		code, _, stderr := runLine(t, line)
		require.Equal(t, exitUsage, code, line)
		verify.Text(t, stderr, want)
	}
}

// buildNines puts the real program on the path, for a scheduler to start.
func buildNines(t *testing.T) (dir string) {
	dir = t.TempDir()
	output, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", dir, ".").CombinedOutput()
	require.NoError(t, err, "%s", output)
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	return dir
}

// expectSubmitted submits a sweep, loses a shard, and submits it again.
func expectSubmitted(t *testing.T, flags string) {
	const sweep = "sweep m.yaml --vary life=5,6,7,8 --json"
	_, want, _ := runLine(t, sweep)
	for _, submitted := range []string{"1-3", "2"} {
		var stderr bytes.Buffer
		cmd := exec.CommandContext(t.Context(), "nines", strings.Fields(sweep+" --shards 3 --out it's --submit "+flags)...)
		cmd.Stderr = &stderr
		got, err := cmd.Output()
		require.NoError(t, err, stderr.String())
		require.Equal(t, want, string(got))
		verify.Text(t, stderr.String(), "submitting shards "+submitted+" of 3")
		require.NoError(t, os.Remove("it's/2-of-3.shard"))
	}
}

// The stand-in for kubectl runs each index of the Job's own command here.
func TestSubmittingToKubernetes(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the stand-in is a script")
	}
	kubectl := "#!" + peers.Program(t, "python3") + `
import json, os, subprocess, sys
if sys.argv[1] == "get":
    sys.exit(print("SuccessCriteriaMet Complete"))
spec = json.load(sys.stdin)["spec"]
container = spec["template"]["spec"]["containers"][0]
for i in range(spec["completions"]):
    subprocess.run([word.replace("$$", "$") for word in container["command"]], cwd=container["workingDir"],
        env={**os.environ, "JOB_COMPLETION_INDEX": str(i)}, check=True, stdout=subprocess.DEVNULL)
print("job.batch/nines-1")
`
	require.NoError(t, os.WriteFile(filepath.Join(buildNines(t), "kubectl"), []byte(kubectl), 0o700))
	inShardFolder(t)
	expectSubmitted(t, "kubernetes --image registry.example/nines --volume-claim work")
}

func TestSubmittingToSlurm(t *testing.T) {
	peers.Root(t)
	// The daemons check no credentials, and listen on the address of the machine's name.
	addresses, err := net.LookupIP(verify.Must(os.Hostname()))
	if err != nil || slices.ContainsFunc(addresses, func(ip net.IP) bool { return !ip.IsLoopback() }) {
		t.Skip("this machine's name is not a loopback address")
	}
	controller, node := peers.Program(t, "slurmctld"), peers.Program(t, "slurmd")
	dir := buildNines(t)
	port := func() string {
		_, port, _ := net.SplitHostPort(peers.FreeAddress(t))
		return port
	}
	key := filepath.Join(dir, "slurm.conf")
	require.NoError(t, os.WriteFile(key, fmt.Appendf(nil, `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=%s
SlurmdPort=%s
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
SlurmUser=root
StateSaveLocation=%[3]s
SlurmdSpoolDir=%[3]s
SlurmctldPidFile=%[3]s/controller.pid
SlurmdPidFile=%[3]s/node.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SchedulerParameters=batch_sched_delay=0
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES State=UP
`, port(), port(), dir), 0o600))
	t.Setenv("SLURM_CONF", key)
	for _, args := range [][]string{{controller, "-D"}, {node, "-D", "-N", "localhost"}} {
		var log bytes.Buffer
		daemon := exec.Command(args[0], args[1:]...)
		daemon.Stderr = &log
		require.NoError(t, daemon.Start())
		t.Cleanup(func() {
			_ = daemon.Process.Signal(os.Interrupt)
			if _ = daemon.Wait(); t.Failed() {
				t.Log(log.String())
			}
		})
	}
	peers.Await(t, "an idle node", func() bool {
		state, _ := exec.CommandContext(t.Context(), "sinfo", "--noheader", "--format=%t").Output()
		return strings.TrimSpace(string(state)) == "idle"
	})
	inShardFolder(t)
	expectSubmitted(t, "slurm")
}
