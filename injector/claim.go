package injector

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"runtime"
	"slices"

	"github.com/nines/nines/internal/faults/claim"
	"github.com/nines/nines/internal/remote"
)

// claimTargets refuses targets that another run is using, and holds the claims
// until Close.
func (in *Injector) claimTargets(ctx context.Context) error {
	machine, _ := os.Hostname() // the owner is still named without it
	owner := fmt.Sprintf("%s, process %d on %s", cmp.Or(in.config.Label, "run "+in.config.RunID), os.Getpid(), machine)
	// A target with no host is claimed on this machine, if that has a shell and /proc.
	_, noShell := exec.LookPath("sh")
	claimsHere := runtime.GOOS == "linux" && noShell == nil
	byHost := map[string][]*driver{}
	for _, d := range in.drivers {
		if d.plan.Claim != "" && (d.plan.Host != "" || claimsHere) {
			byHost[d.plan.Host] = append(byHost[d.plan.Host], d)
		}
	}
	if byHost[""] != nil && in.hosts[""] == nil {
		local, err := remote.New("this machine", remote.Host{Local: true}, remote.Options{})
		if err != nil {
			return err
		}
		in.hosts[""] = local
	}
	return checkAll(ctx, slices.Sorted(maps.Keys(byHost)), func(host string) error {
		claims := &claim.Claims{Client: in.hosts[host], RunID: in.config.RunID, Owner: owner}
		for _, d := range byHost[host] {
			claims.Keys = append(claims.Keys, d.plan.Claim)
		}
		rivals, err := claims.Take(ctx)
		if err != nil {
			return fmt.Errorf("cannot tell whether another run is using the targets: %w", err)
		}
		for _, d := range byHost[host] {
			if rival := rivals[d.plan.Claim]; rival != "" {
				return fmt.Errorf("component %s: another run is using its target (%s); two at once would spoil both measurements", d.name(), rival)
			}
		}
		go claims.Keep(in.open)
		return nil
	})
}
