# A claim is the last argument of a process: "|SHELL|BORN|RUN|KEYS|OWNER". It holds
# while that process and the run's own shell, SHELL, are both alive.

# nines_announce SECONDS RUN KEYS OWNER starts this run's claim, and waits until
# others can see it.
nines_announce() {
	nines_stat $$
	nines_own_run=$2 nines_own_keys=$3
	sh -c 'printf nines-claim >/proc/self/comm; n=$1; while [ $((n -= 1)) -ge 0 ] && kill -s 0 "$2"; do sleep 1; done' \
		nines-claim "$1" $$ "|$$|$nines_born|$2|$3|$4" >/dev/null 2>&1 &
	nines_line=
	while read -r nines_line <"/proc/$!/comm" && [ "$nines_line" != nines-claim ]; do sleep 0.005; done 2>/dev/null
}

# nines_rivals prints "claimed KEY OWNER" for each key that another run holds.
nines_rivals() {
	for nines_file in /proc/[0-9]*/comm; do
		read -r nines_line <"$nines_file" && [ "$nines_line" = nines-claim ] || continue
		IFS='|' read -r _ nines_shell nines_birth nines_other nines_keys nines_owner <"${nines_file%comm}cmdline"
		[ "$nines_other" != "$nines_own_run" ] && nines_stat "$nines_shell" && [ "$nines_born" = "$nines_birth" ] || continue
		for nines_key in $nines_own_keys; do
			case " $nines_keys " in *" $nines_key "*) printf 'claimed %s %s\n' "$nines_key" "$nines_owner" ;; esac
		done
	done
	return 0
} 2>/dev/null
