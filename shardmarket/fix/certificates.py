"""TLS certificates for FIX, kept beside the CURVE keys.

Each is signed by its own key, and is trusted because its file is in the folder. So, as with the
keys, a client's name is the name of its file, and deleting the file revokes it.
"""

import datetime
import ipaddress
import socket
import ssl
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from shardmarket.errors import InputError
from shardmarket.protocol.keys import SERVER, written_whole

_PUBLIC, _SECRET = ".crt", ".crt_secret"
_YEARS_VALID = 10
_LONGEST_COMMON_NAME = 64


class ServerTls:
    """`context` is for new connections. Those that are open keep the one that they began with."""

    def __init__(self, folder: Path) -> None:
        self._paths = folder / f"{SERVER}{_PUBLIC}", folder / f"{SERVER}{_SECRET}"
        self._own: list[bytes] = []  # what those files held
        self._trusted: set[bytes] = set()
        self.context = self._new_context()

    def renew(self) -> bool:
        """Whether the server's files have changed. If they have, call `trust` next."""
        with suppress(OSError):
            if self._read_own() == self._own:
                return False
        self.context = self._new_context()
        return True

    def trust(self, certificates: Collection[bytes]) -> None:
        """A context can't forget one, and could take it for its successor of the same subject."""
        if not self._trusted.issubset(certificates):
            with suppress(InputError):
                self.context = self._new_context()
        for certificate in set(certificates) - self._trusted:
            self.context.load_verify_locations(cadata=certificate)
        self._trusted = set(certificates)

    def _read_own(self) -> list[bytes]:
        if not all(path.is_file() for path in self._paths):  # a pipe would never end
            raise FileNotFoundError
        return [path.read_bytes() for path in self._paths]

    def _new_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.options |= ssl.OP_NO_RENEGOTIATION | ssl.OP_NO_TICKET
        context.num_tickets = 0
        context.verify_mode = ssl.CERT_REQUIRED
        public, secret = self._paths
        try:
            own = self._read_own()
            context.load_cert_chain(public, secret, password="")
        except OSError:
            advice = f"`shardmarket keygen {public.parent}` makes them"
            raise InputError(f"{public}: can't read this and its secret; {advice}") from None
        self._own, self._trusted = own, set()
        return context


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


def load_certificate(path: Path) -> bytes:
    """A client's, as DER."""
    try:
        certificate = ssl.PEM_cert_to_DER_cert(path.read_text("ascii").strip())
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(cadata=certificate)
    except (ssl.SSLError, ValueError):
        raise InputError(f"{path}: not a certificate") from None
    except OSError as error:
        raise InputError(f"{path}: can't read this certificate: {error.strerror}") from None
    return certificate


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
