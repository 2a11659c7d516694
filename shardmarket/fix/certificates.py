"""TLS certificates for FIX, kept beside the CURVE keys.

Each is signed by its own key, and is trusted because its file is in the folder. So, as with the
keys, a client's name is the name of its file, and deleting the file revokes it.
"""

import datetime
import ipaddress
import os
import socket
import ssl
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from shardmarket.errors import InputError
from shardmarket.protocol.keys import SERVER, written_whole

_PUBLIC, _SECRET = ".crt", ".crt_secret"
_YEARS_VALID = 10
_LONGEST_COMMON_NAME = 64


class ServerTls(NamedTuple):
    context: ssl.SSLContext
    clients: dict[bytes, bytes]  # names, by certificate (DER)


def has_certificate(folder: Path, name: str) -> bool:
    return any((folder / f"{name}{ending}").exists() for ending in (_PUBLIC, _SECRET))


def make_certificate(folder: Path, name: str, hosts: Sequence[str] = ()) -> tuple[Path, Path]:
    """Write NAME.crt and NAME.crt_secret. The server's is valid for this machine and `hosts`."""
    public, secret = folder / f"{name}{_PUBLIC}", folder / f"{name}{_SECRET}"
    if has_certificate(folder, name):
        raise InputError(f"{public} exists; delete both its files to replace it")
    own_names = ["localhost", "127.0.0.1", "::1", socket.gethostname()]
    certificate, key = _self_signed(name, [*own_names, *hosts] if name == SERVER else [])
    with written_whole(public, secret) as drafts:
        (drafts / secret.name).touch(0o600)
        (drafts / secret.name).write_bytes(key)
        (drafts / public.name).write_bytes(certificate)
    return public, secret


def load_server_tls(folder: Path) -> ServerTls:
    advice = f"`shardmarket keygen {folder} NAME` makes certificates"
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION | ssl.OP_NO_TICKET
    context.num_tickets = 0
    context.verify_mode = ssl.CERT_REQUIRED
    own = folder / f"{SERVER}{_PUBLIC}"
    try:
        context.load_cert_chain(own, folder / f"{SERVER}{_SECRET}", password="")
    except OSError:
        raise InputError(f"{own}: can't read this certificate and its secret; {advice}") from None
    clients: dict[bytes, bytes] = {}
    for path in sorted(set(folder.glob(f"*{_PUBLIC}")) - {own}):
        try:
            certificate = ssl.PEM_cert_to_DER_cert(path.read_text("ascii").strip())
            context.load_verify_locations(cadata=certificate)
        except (OSError, ValueError):
            raise InputError(f"{path}: not a certificate") from None
        name = os.fsencode(path.stem)
        if clients.setdefault(certificate, name) != name:
            raise InputError(f"{path}: another client has the same certificate")
    if not clients:
        raise InputError(f"{folder}: no client certificates; {advice}")
    return ServerTls(context, clients)


def _self_signed(name: str, hosts: Sequence[str]) -> tuple[bytes, bytes]:
    """The certificate and its key, as PEM. RSA is the kind that every FIX engine can load."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa
    from cryptography.x509.oid import ExtendedKeyUsageOID

    def alternative_name(host: str) -> x509.GeneralName:
        try:
            return x509.IPAddress(ipaddress.ip_address(host))
        except ValueError:
            return x509.DNSName(host.encode("idna").decode())

    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    serial, now = x509.random_serial_number(), datetime.datetime.now(datetime.UTC)
    common_name = name.encode()[:_LONGEST_COMMON_NAME].decode(errors="ignore")
    subject = x509.Name(  # unique, since a verifier looks a certificate up by its subject
        [
            x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name),
            x509.NameAttribute(x509.NameOID.SERIAL_NUMBER, f"{serial:x}"),
        ]
    )
    use = ExtendedKeyUsageOID.SERVER_AUTH if hosts else ExtendedKeyUsageOID.CLIENT_AUTH
    draft = (
        x509.CertificateBuilder(subject, subject, key.public_key(), serial)
        .not_valid_before(now - datetime.timedelta(days=1))
        .not_valid_after(now + datetime.timedelta(days=366 * _YEARS_VALID))
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([use]), critical=False)
    )
    if hosts:
        try:
            names = [alternative_name(host) for host in dict.fromkeys(hosts)]
        except ValueError as error:
            raise InputError(f"a host's name can't go in a certificate: {error}") from None
        draft = draft.add_extension(x509.SubjectAlternativeName(names), critical=False)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return draft.sign(key, hashes.SHA256()).public_bytes(pem), secret
