# Installs and starts the units that the tests aim at.
set -e
cd /etc/systemd/system
# unit NAME UNIT_LINES [SERVICE_LINES]
unit() { printf '[Unit]\nDefaultDependencies=no\n%b\n[Service]\nExecStart=sleep infinity\n%b\n' "$2" "$3" >"$1.service"; }
unit base PropagatesStopTo=propagated.service
unit propagated ''
unit requisite 'Requisite=base.service\nAfter=base.service'
unit 'escaped\x2dname' Requires=base.service
unit indirect BindsTo=requisite.service
unit idle Requires=base.service
unit masked '' && mv masked.service /usr/lib/systemd/system/
unit nomanualstart RefuseManualStart=yes
unit nomanualstop RefuseManualStop=yes
unit carrier Wants=nomanualstart.service
unit restarting 'StartLimitBurst=2\nStartLimitIntervalSec=1h' 'Restart=always\nRestartSec=2'
printf '[Socket]\nListenStream=8081\n' >activated.socket
unit activated ''
unit upheld ''
unit upholder Upholds=upheld.service
mkdir -p /srv/www && echo ok >/srv/www/index.html
printf '[Service]\nExecStart=busybox httpd -f -p 80 -h /srv/www\n[Install]\nWantedBy=multi-user.target\n' >web.service
ln -sf ../web.service multi-user.target.wants/
systemctl daemon-reload
systemctl start base propagated requisite 'escaped\x2dname' indirect masked nomanualstop carrier restarting activated.socket activated upholder web
systemctl -q mask masked
systemd-run -q --unit transient sleep infinity
systemd-run -q --unit passenger -p Requires=carrier.service sleep infinity
systemd-run -q --unit scoped --scope sleep infinity >/dev/null 2>&1 &
until systemctl -q is-active scoped.scope; do sleep 0.2; done
