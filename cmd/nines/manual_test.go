//go:build unix

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
)

// The manual is tested by these rules:
//
//   - A block that follows "`NAME.EXT`:" is written to that file.
//   - A yaml block with a line "version: 1" must pass nines check.
//   - In a console block, each "$ " line is run, and each line under it must begin
//     a line of its output, in order. "..." stands for any text.
//   - In any block, a nines command must exist and take the flags that it is given.
var (
	fenced    = regexp.MustCompile("(?ms)(?:`([\\w.-]+\\.\\w+)`:\n\n)?^```(\\w*)\n(.*?)^```$")
	wholeFile = regexp.MustCompile(`(?m)^version: 1\b`)
	mention   = regexp.MustCompile(`(?m)^(?:\$ )?(?:nines|go run \./cmd/nines) ([a-z][^#|>\n]*)`)
	link      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)`)
)

func TestManual(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	for _, path := range append(pages, "../../README.md") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			page, dir := readText(t, path), t.TempDir()
			checkLinks(t, path, fenced.ReplaceAllString(page, ""))
			if filepath.Base(path) == "tutorial.md" {
				page = readyTutorial(t, page, dir)
			}
			for i, block := range fenced.FindAllStringSubmatch(page, -1) {
				name, language, text := block[1], block[2], block[3]
				whole := language == "yaml" && wholeFile.MatchString(text)
				if name == "" {
					name = fmt.Sprintf("block%d.%s", i+1, language)
				}
				require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
				if whole {
					command(t, dir, "check", name).exits(0)
				}
				for _, line := range mention.FindAllStringSubmatch(text, -1) {
					checkFlags(t, strings.Fields(line[1]))
				}
				if language == "console" {
					replay(t, dir, text)
				}
			}
		})
	}
}

// readyTutorial gives the tutorial's server a free port, and sees that it stops.
func readyTutorial(t *testing.T, page, dir string) string {
	peers.Program(t, "python3")
	peers.Program(t, "curl")
	t.Cleanup(func() {
		if text, err := os.ReadFile(filepath.Join(dir, "web.pid")); err == nil && t.Failed() {
			if pid, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil && pid > 1 {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
		}
	})
	_, port, _ := strings.Cut(peers.FreeAddress(t), ":")
	return strings.ReplaceAll(page, "8000", port)
}

func checkFlags(t *testing.T, args []string) {
	cmd, rest, err := newRoot(&cli{stdout: io.Discard, stderr: io.Discard}).Find(args)
	if err == nil {
		cmd.InitDefaultHelpFlag()
		err = cmd.ParseFlags(rest)
	}
	if err != nil && args[0] != "completion" && args[0] != "help" { // cobra adds those as it runs
		t.Errorf("nines %s: %v", strings.Join(args, " "), err)
	}
}

func replay(t *testing.T, dir, session string) {
	for _, step := range strings.Split("\n"+session, "\n$ ")[1:] {
		line, shown, _ := strings.Cut(strings.TrimRight(step, "\n"), "\n")
		shell := command(t, dir)
		shell.Path, shell.Args, shell.Stderr = "/bin/sh", []string{"sh", "-c", line}, shell.Stdout
		err := shell.Run()
		// A verdict's exit code is no failure, and a page may show an error.
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && (exit.ExitCode() == exitRefuted || exit.ExitCode() == exitInconclusive || strings.Contains(shown, "nines: ")) {
			err = nil
		}
		pattern := "(?m)"
		for want := range strings.Lines(shown) {
			pattern += `^` + strings.ReplaceAll(regexp.QuoteMeta(strings.TrimRight(want, " \n")), `\.\.\.`, ".*") + `(?s:.*?)`
		}
		if output := shell.stdout(); err != nil || !regexp.MustCompile(pattern).MatchString(output) {
			t.Fatalf("$ %s\nthe page shows:\n%s\nit gave (%v):\n%s", line, shown, err, output)
		}
	}
}

func checkLinks(t *testing.T, path, prose string) {
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		target := path
		if match[1] != "" {
			target = filepath.Join(filepath.Dir(path), match[1])
		}
		found := exists(target)
		if found && match[2] != "" {
			found = slices.ContainsFunc(heading.FindAllStringSubmatch(readText(t, target), -1), func(h []string) bool {
				return strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == match[2]
			})
		}
		if !found {
			t.Errorf("the link %s leads nowhere", match[0][1:])
		}
	}
}
