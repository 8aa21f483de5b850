"""Jira's and Redmine's words in their main languages besides English.

They are from exports, code that reads them, and translations in public repositories. A word with a
`?` was not found there. English is always tried first, so no word here changes what one means.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from faultcurve.config.settings import IssueField

# By language, `field: title, title; ...`, each in order of preference. Russian Jira's own
# "Обновленo" ends in a Latin o.
_TITLES = {
    "de": """key: Vorgangsschlüssel; id: Vorgangs-ID; title: Zusammenfassung; type: Vorgangstyp;
        created: Erstellt; updated: Aktualisiert; resolved: Erledigt; resolution: Lösung;
        status_category: Statuskategorie; severity: Priorität; components: Komponenten,
        Komponente(n); labels: Stichwörter; affected_versions: betrifft Version(en);
        fixed_versions: Lösungsversion(en), Lösungsversion; body: Beschreibung""",
    "fr": """key: Clé de ticket; id: ID de ticket; title: Résumé; type: Type de ticket;
        created: Création; updated: Mise à jour; resolved: Résolu, Résolue?; status: État;
        resolution: Résolution; status_category: Catégorie d'état; severity: Priorité;
        components: Composants; labels: Étiquettes; affected_versions: Affecte la/les version(s);
        fixed_versions: Version(s) corrigée(s)""",
    "es": """key: Clave de incidencia; id: ID de la incidencia; title: Resumen;
        type: Tipo de Incidencia; created: Creada; updated: Actualizada; resolved: Resuelta;
        status: Estado; resolution: Resolución; status_category: Categoría de estado;
        severity: Prioridad; components: Componentes; labels: Etiquetas?;
        affected_versions: Versiones afectadas?; fixed_versions: Versiones corregidas?;
        body: Descripción""",
    "pt": """key: Chave da item, Chave do item; id: ID da item; title: Resumo; type: Tipo de item,
        Tipo do item; created: Criado; updated: Atualizado(a), Atualizado; resolved: Resolvido;
        resolution: Resolução; status_category: Categoria do status; severity: Prioridade;
        components: Componentes; labels: Categorias; affected_versions: Versões afetadas?;
        fixed_versions: Versões corrigidas?; body: Descrição""",
    "it": """key: Chiave ticket?; id: ID ticket?; title: Riepilogo?; type: Tipo ticket?;
        created: Creati?, Creato?; updated: Aggiornato?; resolved: Risolti?, Risolto?;
        status: Stato?; resolution: Risoluzione?; severity: Priorità?;
        affected_versions: Versioni interessate?; fixed_versions: Versioni di correzione?""",
    "pl": """key: Klucz zgłoszenia; id: Id. zgłoszenia; title: Podsumowanie; type: Typ zgłoszenia;
        created: Utworzono; updated: Zaktualizowano; resolved: Rozwiązane; resolution: Rozwiązanie;
        status_category: Kategoria statusu; severity: Priorytet""",
    "ru": """key: Ключ проблемы; id: Идентификатор проблемы; title: Тема; type: Тип задачи;
        created: Создано; updated: Обновленo, Обновлено; resolved: Дата решения; status: Статус;
        resolution: Решение, Резолюция; severity: Приоритет; components: Компоненты;
        affected_versions: Затронуты версии, Затронутые версии;
        fixed_versions: Исправить в версиях""",
    "ja": """key: 課題キー; id: 課題ID; title: 要約; type: 課題タイプ; created: 作成日;
        updated: 更新日; resolved: 解決日?; status: ステータス; resolution: 解決状況;
        status_category: ステータス カテゴリ; severity: 優先度; components: コンポーネント;
        labels: ラベル; affected_versions: 影響バージョン?; fixed_versions: 修正バージョン""",
    "zh": """key: 问题关键字; id: 问题ID?; title: 概要; type: 问题类型; created: 创建日期?, 已创建?;
        updated: 已更新?; resolved: 已解决?, 解决日期?; status: 状态; resolution: 解决结果?;
        severity: 优先级; components: 模块; labels: 标签; affected_versions: 影响的版本, 影响版本?;
        fixed_versions: 修复的版本""",
    "ko": """key: 이슈 키; id: 이슈 ID?; title: 요약; type: 이슈 유형; created: 만듦;
        updated: 업데이트; resolved: 해결됨?; status: 상태; resolution: 해결;
        status_category: 상태 범주; severity: 우선 순위; components: 컴포넌트; labels: 레이블;
        affected_versions: 영향 버전?; fixed_versions: 수정 버전""",
}
# From the locale files of Redmine 5.0.4. Some are everyday words, which may mean something else in
# another table.
_REDMINE_TITLES = """type: Tipo, Typ zagadnienia, Трекер, トラッカー, 跟踪, 유형;
    status: Statut, Situação; title: Thema, Sujet, Asunto, Título, Assunto, Oggetto, Temat, 題名,
    主题, 제목; created: Angelegt, Créé, Creado, Criado em, Data utworzenia, 创建于, 등록;
    updated: Mis-à-jour, Actualizado, Alterado em, Alterado, Data modyfikacji, 更新于, 변경;
    resolved: Geschlossen am, Fermé, Cerrada, Concluído, Fechado, Chiuso, Data zamknięcia, Закрыта,
    終了日, 结束日期, 완료일; fixed_versions: Zielversion, Version cible, Versión prevista, Versão,
    Versione prevista, Wersja docelowa, Версия, 対象バージョン, 目标版本, 목표버전"""
# Types, statuses, resolutions and priorities, as `English: word, word; ...`.
_WORDS = {
    "de": """bug: Fehler; done: Fertig, Erledigt; fixed: Behoben?; resolved: Gelöst;
        closed: Geschlossen; to do: Zu erledigen, Offen?; in progress: In Arbeit, In Prüfung;
        unresolved: Nicht erledigt?; won't do: Wird nicht erledigt, Wird nicht behoben?;
        duplicate: Duplikat; cannot reproduce: Nicht reproduzierbar, Kann nicht reproduziert werden;
        highest: Höchste; critical: Kritisch?; cancelled: Abgebrochen?; rejected: Abgelehnt?""",
    "fr": """bug: Bogue?; done: Terminé, Terminé(e); fixed: Corrigé?; resolved: Résolu;
        closed: Fermé, Fermée?; to do: À faire, A faire, Ouvert; in progress: En cours;
        unresolved: Non résolu?; won't do: Ne sera pas fait, Ne sera pas corrigé?;
        duplicate: Doublon; cannot reproduce: Impossible à reproduire?; blocker: Bloquant;
        critical: Critique?; cancelled: Annulé?""",
    "es": """done: Listo, Finalizada, Hecho; resolved: Resuelta, Resuelto; closed: Cerrada, Cerrado;
        to do: Tareas por hacer, Por hacer, Abierta?; in progress: En curso?; story: Historia;
        task: Tarea?; unresolved: Sin resolver?; won't do: No se hará;
        duplicate: Duplicado, Duplicada?;
        cannot reproduce: No se reproduce, No se puede reproducir?; rejected: Rechazado?;
        blocker: Bloqueante?, Bloqueador?; critical: Crítica?""",
    "pt": """done: Concluído, Itens concluídos; resolved: Resolvido; closed: Fechado?;
        to do: Tarefas pendentes, Itens Pendentes, Aberto?; in progress: Em andamento;
        unresolved: Não resolvido?; won't do: Não vai ser feito, Não será feito;
        cannot reproduce: Não é possível reproduzir?; cancelled: Cancelado?, Cancelada?;
        critical: Crítico?""",
    "it": """done: Completato?, Completata?, Fatto?; resolved: Risolto?, Risolta?; closed: Chiuso?;
        to do: Da completare?, Aperto?; in progress: In corso?; unresolved: Non risolto?;
        duplicate: Duplicato?; cannot reproduce: Impossibile riprodurre?; cancelled: Annullato?""",
    "pl": """bug: Błąd w programie, Błąd?; done: Gotowe; resolved: Rozwiązane; closed: Zamknięte;
        to do: Do zrobienia, Otwarte; in progress: W toku; unresolved: Nierozwiązane?;
        duplicate: Duplikat; rejected: Odrzucone?; cancelled: Anulowane?; critical: Krytyczny?""",
    "ru": """bug: Баг, Ошибка?; done: Готово; fixed: Исправлено; resolved: Решено, Решен;
        closed: Закрыто, Закрыт?; to do: К выполнению, Открыто?; in progress: В работе;
        unresolved: Не решен, Нет решения?; rejected: Отклонено; duplicate: Дубликат;
        won't do: Не будет исправлено, Не будет сделано; cannot reproduce: Не воспроизводится?;
        bug: Дефект?; cancelled: Отменено?; blocker: Блокирующий; critical: Критический;
        highest: Наивысший?, Самый высокий?""",
    "ja": """bug: バグ; done: 完了; fixed: 修正済み?; resolved: 解決済み; closed: クローズ?;
        to do: 作業前, オープン?; in progress: 進行中, レビュー中; unresolved: 未解決?;
        won't do: 対応しない; duplicate: 重複; cannot reproduce: 再現不可; highest: 最高;
        bug: 不具合?; cancelled: キャンセル?""",
    "zh": """bug: 故障, 缺陷, 子缺陷?; done: 完成; fixed: 已修复?; resolved: 已解决; closed: 已关闭;
        to do: 待办?; in progress: 处理中?; unresolved: 未解决; rejected: 被否决;
        won't fix: 不能修复, 无法修复; duplicate: 重复, 重复提交, 重复问题; by design: 设计如此;
        cannot reproduce: 无法再次复现, 无法再现, 无法重现?, 无法复现?;
        cancelled: 已取消?; critical: 致命?""",
    "ko": """bug: 버그; done: 완료; resolved: 해결됨?; to do: 해야 할 일, 할 일;
        in progress: 진행 중, 검토 중; unresolved: 미해결?; duplicate: 복제, 중복?;
        cannot reproduce: 재현 불가; highest: 가장 높음""",
    "Redmine": """bug: Anomalie, Errores, Defeito, Segnalazione, 错误, 결함;
        to do: Neu, Nouveau, Nueva, Nova, Novo, Nuovo, Nowy, Новая, 新規, 新建, 신규;
        in progress: In Bearbeitung, Em curso, In elaborazione, 进行中, 진행;
        feedback: Commentaire, Comentarios, Commenti, Odpowiedź, Нужен отклик, フィードバック, 反馈,
        의견; resolved: Resolvida, Rozwiązany, Решена, 解決, 해결;
        closed: Fechada, Zamknięty, Закрыта, 終了; rejected: Abgewiesen, Rejeté, Rechazada,
        Rejeitada, Rejeitado, Rifiutato, Odrzucony, Отклонена, 却下, 已拒绝, 거절;
        urgent: Dringend, Urgente, Pilny, Срочный, 急いで, 紧急, 긴급; immediate: Sofort, Immédiat,
        Inmediata, Imediata, Immediata, Natychmiastowy, Немедленный, 今すぐ, 立刻, 즉시""",
}
# Spanish Jira's type for a bug is an English word too.
SPANISH_BUG = "error"

# English, German, French, Spanish, Portuguese, Italian, Dutch, Polish and Russian, without accents.
MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari styczen stycznia январь января",
    "february februar fevrier febrero fevereiro febbraio februari luty lutego февраль февраля",
    "march marz mrz mars marzo marco maart mrt marzec marca марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maio maggio mei maja маи мая",
    "june juni juin junio junho giugno czerwiec czerwca июнь июня",
    "july juli juillet julio julho luglio lipiec lipca июль июля",
    "august aout agosto augustus sierpien sierpnia августа",
    "september septembre septiembre setembro settembre wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre outubro ottobre pazdziernika октябрь октября",
    "november novembre noviembre novembro listopada ноябрь ноября",
    "december dezember decembre diciembre dezembro dicembre grudzien grudnia декабрь декабря",
)
CHINESE_MONTHS = ("一", "二", "三", "四", "五", "六", "七", "八", "九", "十", "十一", "十二")
HALF_DAYS = {"上午": "am", "午前": "am", "오전": "am", "下午": "pm", "午後": "pm", "오후": "pm"}


def titles(field: IssueField) -> list[str]:
    """What a field's column is called."""
    return [word for text in _TITLES.values() for name, word in _pairs(text) if name == field]


def redmine_titles(field: IssueField) -> list[str]:
    return [word for name, word in _pairs(_REDMINE_TITLES) if name == field]


def in_english(word: str) -> str:
    """The English of a type, status, resolution or priority; any other word as it is."""
    return _english(*_WORDS).get(_key(word), word)


def holds_translation(text: str, english: str) -> bool:
    """Even within a longer word, as many languages join words with no space."""
    joined = _key(text)
    return any(word in joined for word in _translations(english))


@cache
def _translations(english: str) -> list[str]:
    return [word for word, meaning in _english(*_WORDS).items() if meaning == english]


def is_spanish(word: str) -> bool:
    return _key(word) in _english("es")


@cache
def _english(*languages: str) -> dict[str, str]:
    return {_key(word): english for name in languages for english, word in _pairs(_WORDS[name])}


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    for entry in text.split(";"):
        meaning, _, words = entry.partition(":")
        yield from ((meaning.strip(), word.strip().rstrip("?")) for word in words.split(","))


def _key(word: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", word)).casefold()
