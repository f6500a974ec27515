# nines_process FILE sets nines_target to the live process that a pid file names,
# or says why not and fails. nines_facts is its name, if that is known.
nines_process() {
	nines_target=
	if [ ! -r "$1" ]; then
		case $1 in /*) ;; *) set -- "$PWD/$1" ;; esac
		echo "cannot read the pid file $1"
		return 1
	fi
	read -r nines_target _ <"$1"
	nines_target=${nines_target%[[:cntrl:]]}
	case $nines_target in
	'' | 1 | 0* | *[!0-9]* | ??????????*)
		echo "$1 does not hold a process id above 1"
		return 1 ;;
	esac
	nines_stat "$nines_target" || { echo "process $nines_target, named in $1, is not running"; return 1; }
	[ -r /proc/self/stat ] || return 0
	read -r nines_name <"/proc/$nines_target/comm" || return
	[ "$nines_name" != "$nines_facts" ] || return 0
	# Linux gives a process's start in hundredths of a second since the boot.
	nines_clock
	nines_age=$(($(date +%s) - $(stat -L -c %Y -- "$1")))
	[ $(((nines_now - nines_born) / 100 + 3)) -ge "$nines_age" ] && return
	echo "$1 is stale: process $nines_target ($nines_name) started after it was written"
	return 1
}

nines_running() { nines_process "$1" && { [ "$nines_state" != T ] || ! echo "process $nines_target is stopped"; }; }

# nines_signalable FILE is nines_process, but refuses what nines itself runs under.
nines_signalable() {
	nines_process "$1" || return
	for nines_parent in $$ $nines_controller; do
		while [ "$nines_parent" -gt 1 ]; do
			[ "$nines_parent" != "$nines_target" ] ||
				nines_stop "refusing process $nines_target, named in $1: nines or its connection runs under it"
			nines_stat "$nines_parent" || break
		done
	done
	kill -s 0 "$nines_target"
}

# nines_start TEXT runs a start command in a session of its own. The command may
# return, or stay in the foreground as the service.
nines_start() {
	printf '{ %s\n} </dev/null\n' "$1" | $(command -v setsid) sh &
	nines_starter=$!
	nines_await nines_started "$nines_rise"
	nines_stat "$nines_starter" || wait "$nines_starter"
}

nines_started() { ! nines_stat "$nines_starter" || nines_is_up; }
